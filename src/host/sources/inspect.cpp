#include "host/sources/inspect.hpp"

#include "host/algebra/sparse.hpp"
#include "host/network/structure.hpp"
#include "host/support/messages.hpp"
#include "host/tables/calibrate.hpp"
#include "host/tables/table.hpp"

namespace firmnet {
namespace {

Json top_firms(const Network& network, const Vector& score) {
  std::vector<int> order = range_of(0, network.firms());
  std::ranges::stable_sort(order, std::greater(), [&](int firm) { return score[firm]; });
  Json top = Json::array();
  for (int rank = 0; rank < std::min(5, network.firms()); ++rank) {
    const int firm = order[rank];
    top.push_back({{"firm", network.names[firm]},
                   {"description", network.descriptions.empty() ? network.names[firm] : network.descriptions[firm]},
                   {"value", score[firm]}});
  }
  return top;
}

// The mean number of stages from a sector to final use: u = 1 + (share of sales to each buyer) u.
// An edge list has no sales, so each customer and the household count equally.
Vector upstreamness(const Network& network, bool calibrated) {
  const Graph& graph = *network.graph;
  SparseMatrix matrix{network.firms(), {}};
  for (int firm = 0; firm < network.firms(); ++firm) {
    matrix.add(firm, firm, 1);
    const int customers = graph.customer_start[firm + 1] - graph.customer_start[firm];
    for (int k = graph.customer_start[firm]; k < graph.customer_start[firm + 1]; ++k) {
      matrix.add(firm, graph.customer[k],
                 calibrated ? -network.weight[graph.customer_link[k]] / network.columns.at("z")[firm]
                            : -1.0 / (customers + 1));
    }
  }
  return solve_sparse(matrix, Vector(network.firms(), 1.0)).value_or(Vector(network.firms(), 1.0));
}

void describe_structure(const Network& network, bool calibrated, Json& report) {
  const std::vector<std::vector<int>> components = strong_components(*network.graph);
  Vector customers;
  int without_supplier = 0;
  for (int firm = 0; firm < network.firms(); ++firm) {
    customers.push_back(network.graph->customer_start[firm + 1] - network.graph->customer_start[firm]);
    without_supplier += network.graph->row_start[firm + 1] == network.graph->row_start[firm] ? 1 : 0;
  }
  Vector size = calibrated ? network.columns.at("z") : customers;
  const double total = calibrated ? sum(size) : 1;
  for (double& value : size) value /= total;
  report["components"] = components.size();
  report["largest_component"] = components[0].size();
  report["without_supplier"] = without_supplier;
  report["largest"] = top_firms(network, size);
  report["most_upstream"] = top_firms(network, upstreamness(network, calibrated));
}

Json accounting_checks(const Table& table) {
  const auto beyond_output = [&](const Vector& flows) {
    return std::ranges::count_if(range_of(0, table.sectors()), [&](int own) { return flows[own] > table.output[own]; });
  };
  Json checks{{"negative_flows", std::ranges::count_if(table.values, [](double value) { return value < 0; })}};
  if (table.coefficients) return checks;
  checks["sectors_with_no_output"] = std::ranges::count_if(table.output, [](double value) { return value <= 0; });
  checks["sectors_buying_more_than_output"] = beyond_output(table.intermediate(false));
  checks["sectors_selling_more_than_output"] = beyond_output(table.intermediate(true));
  checks["intermediate_share_of_output"] = sum(table.values) / sum(table.output);
  return checks;
}

void describe_table(const Table& table, const std::string& file, Json& report) {
  report["firms"] = table.sectors();
  report["links"] = std::ranges::count_if(table.values, [](double value) { return value != 0; });
  const double radius = spectral_radius(table);
  report["spectral_radius"] = radius;
  if (radius > 0.95 && rough_radius(table) < 0.95)
    warn("{}: the spectral radius of {:.4f} is that of sectors with almost no output. Without them it is about {:.2f}",
         file, radius, rough_radius(table));
  report["checks"] = accounting_checks(table);
  const Calibration calibration = calibrate(table, file);
  report["adjustments"] = Json::array();
  for (const Adjustment& change : calibration.adjustments) {
    report["adjustments"].push_back({{"what", change.what},
                                     {"count", change.sectors.size()},
                                     {"size", change.size},
                                     {"share", change.share},
                                     {"where", change.sectors}});
    warn("{}: {}", file, change.describe());
  }
  report["calibrated"] = {{"firms", calibration.network.firms()},
                          {"links", calibration.network.graph->links()},
                          {"final_demand", calibration.final_demand}};
  describe_structure(calibration.network, true, report);
  report["names"] = table.names;
  report["column_names"] = table.other_names;
}

std::string plain(const Json& value) {
  return value.is_string()         ? printable(value.get<std::string>())
         : value.is_number_float() ? fmt::format("{:.6g}", value.get<double>())
                                   : value.dump();
}

std::string spaced(std::string name) {
  std::ranges::replace(name, '_', ' ');
  return name;
}

}  // namespace

Experiment reading_hints(const Path& file, const std::vector<std::string>& options) {
  Experiment hints = parse_experiment("", file.string(), "", options);
  hints.texts[Key::File] = file.string();
  hints.places[Key::File] = "--file";
  return hints;
}

Json inspect(const Experiment& hints) {
  const WarningCollector warnings;
  const NetworkFile read = read_network_file(hints);
  const Table* table = std::get_if<Table>(&read.content);
  Json report{
      {"file", hints.text(Key::File)}, {"kind", table != nullptr ? "table" : "edges"}, {"read", Json::object()}};
  for (const auto& [subject, finding] : read.findings) report["read"][subject] = finding;
  if (table != nullptr) {
    report["evidence"] = Json::object();
    report["left_out"] = Json::array();
    for (const auto& [subject, finding] : read.evidence.identities) report["evidence"][subject] = finding;
    for (const auto& [line, role] : read.evidence.left_out)
      report["left_out"].push_back({{"line", line}, {"as", role}});
    describe_table(*table, hints.text(Key::File), report);
  } else {
    const auto& network = std::get<Network>(read.content);
    Vector weight = each(network.weight, [](double value) { return std::isnan(value) ? 1 : value; });
    weight.resize(network.graph->links(), 1);
    report["firms"] = network.firms();
    report["links"] = network.graph->links();
    report["spectral_radius"] = perron_root(*network.graph, weight, Vector(network.firms()));
    describe_structure(network, false, report);
  }
  report["warnings"] = warnings.messages;
  return report;
}

std::string describe_inspection(const Json& report) {
  const bool is_table = report["kind"] == "table";
  std::string text =
      fmt::format("{}: {} of {} {} and {} links\n", plain(report["file"]), is_table ? "a table" : "an edge list",
                  plain(report["firms"]), is_table ? "sectors" : "firms", plain(report["links"]));
  const auto line = [&](const std::string& subject, const std::string& value) {
    text += fmt::format("  {:<34} {}\n", subject, value);
  };
  const auto section = [&](const char* title, const Json& entries) {
    text += fmt::format("\n{}\n", title);
    for (const auto& entry : entries.items()) line(spaced(entry.key()), plain(entry.value()));
  };
  section("Read", report["read"]);
  if (is_table) {
    line("first pair", plain(report["names"].front()) + " | " + plain(report["column_names"].front()));
    line("last pair", plain(report["names"].back()) + " | " + plain(report["column_names"].back()));
    section("Evidence", report["evidence"]);
    if (!report["left_out"].empty()) text += "\nLeft out of the flows\n";
    for (const Json& entry : report["left_out"])
      text += fmt::format("  {:<14} {}\n", plain(entry["as"]), plain(entry["line"]));
    section("Accounting checks", report["checks"]);
    text += report["adjustments"].empty() ? "\nNo adjustment was needed\n" : "\nAdjustments\n";
    for (const Json& change : report["adjustments"]) {
      text += "  " +
              printable(Adjustment{change["what"], change["where"], change["size"], change["share"]}.describe()) + "\n";
    }
    section("Calibrated", report["calibrated"]);
  }
  text += "\nStructure\n";
  for (const char* name : {"spectral_radius", "components", "largest_component", "without_supplier"})
    line(spaced(name), plain(report[name]));
  for (const auto& [name, title] :
       {std::pair("largest", is_table ? "Largest, by share of output" : "Largest, by customers"),
        {"most_upstream", "Most upstream, by stages to final use"}}) {
    text += fmt::format("\n{}\n", title);
    for (const Json& firm : report[name])
      text += fmt::format("  {:>8.3g}  {}\n", firm["value"].get<double>(), plain(firm["description"]));
  }
  return text;
}

std::string starting_experiment(const Experiment& hints, const Json& report, const Path& file) {
  const Path folder = std::filesystem::absolute(file).parent_path();
  const auto relative = [&](Key key) {
    return toml_string(std::filesystem::proximate(std::filesystem::absolute(hints.text(key)), folder).string());
  };
  std::string text = fmt::format("[network]\nkind = \"{}\"\nfile = {}\n", plain(report["kind"]), relative(Key::File));
  for (const KeyInfo& key : all_keys()) {
    if (key.key < Key::Sheet || key.key > Key::Encoding || !hints.mentions(key.key)) continue;
    const std::vector<std::string> items = each(hints.list(key.key), toml_string);
    text += fmt::format("{} = {}\n", key.leaf(),
                        key.type == KeyType::List   ? fmt::format("[{}]", fmt::join(items, ", "))
                        : key.type == KeyType::File ? relative(key.key)
                        : key.type == KeyType::Flag ? (hints.settings.on(key.key) ? "true" : "false")
                        : key.is_numeric()          ? fmt::format("{:.0f}", hints.settings[key.key])
                                                    : toml_string(hints.text(key.key)));
  }
  return text +
         "\n[model]\nspeed = 0.3\nsigma = 0.69\n\n"
         "# A phase diagram. Remove the sweeps to run the one economy above.\n"
         "[[sweep]]\nkey = \"model.speed\"\nfrom = 0.05\nto = 1.0\ncount = 20\n\n"
         "[[sweep]]\nkey = \"model.sigma\"\nfrom = 0.0\nto = 1.0\ncount = 11\n";
}

}  // namespace firmnet
