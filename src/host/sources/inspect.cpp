#include "host/sources/inspect.hpp"

#include "host/algebra/sparse.hpp"
#include "host/network/structure.hpp"
#include "host/sources/flows.hpp"
#include "host/sources/lists.hpp"
#include "host/support/messages.hpp"
#include "host/tables/calibrate.hpp"
#include "host/tables/table.hpp"
#include "host/text/numbers.hpp"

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
  report["names"] = table.names;
  report["column_names"] = table.other_names;
  report["final_uses"] = report["primary_inputs"] = Json::array();
  for (const Account& account : table.accounts) {
    report[account.is_final_use ? "final_uses" : "primary_inputs"].push_back({{"line", account.address},
                                                                              {"labels", account.labels},
                                                                              {"amount", sum(account.values)},
                                                                              {"is_total", account.is_total}});
  }
}

void describe_calibration(const Calibration& calibration, Json& report) {
  const Network& network = calibration.network;
  report["adjustments"] = Json::array();
  for (const Adjustment& change : calibration.adjustments) {
    report["adjustments"].push_back({{"what", change.what},
                                     {"count", change.sectors.size()},
                                     {"size", change.size},
                                     {"share", change.share},
                                     {"where", change.sectors}});
  }
  Json& figures = report["calibrated"] = {
      {"firms", network.firms()}, {"links", network.graph->links()}, {"final_demand", network.money}};
  for (const auto& [name, share, whole] : {std::tuple("household", "parameters.household_share", "theta"),
                                           {"imports", "parameters.import_share", "labour"}}) {
    if (!network.columns.contains(share)) continue;
    const Vector& shares = network.columns.at(share);
    figures[name] =
        network.money * std::inner_product(shares.begin(), shares.end(), network.columns.at(whole).begin(), 0.0);
  }
  describe_structure(network, true, report);
}

// Whether the user has said anything that only the open economy has a use for.
bool asks_for_open_economy(const std::vector<std::string>& options) {
  return std::ranges::any_of(options, [](const std::string& option) {
    return std::ranges::any_of(std::array{Key::Household, Key::Imports, Key::ScenarioFile, Key::FirstDate},
                               [&](Key key) { return option.starts_with(info(key).name + "="); });
  });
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
  Experiment hints = parse_experiment(asks_for_open_economy(options) ? "include = [\"open_economy\"]" : "",
                                      file.string(), "", options);
  hints.texts[Key::File] = file.string();
  hints.places[Key::File] = "--file";
  return hints;
}

Json inspect(const Experiment& hints) {
  const WarningCollector warnings;
  NetworkFile read = read_network_file(hints);
  const Table* table = std::get_if<Table>(&read.content);
  Json report{{"file", hints.text(Key::File)},
              {"kind", table != nullptr ? "table"
                       : read.is_money  ? "flows"
                                        : "edges"},
              {"read", Json::object()}};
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
    if (!read.is_money) {
      report["spectral_radius"] = perron_root(*network.graph, weight, Vector(network.firms()));
      describe_structure(network, false, report);
      warn_if_money(network, hints);
    }
  }
  if (read.needs_calibration()) {
    const std::optional<Grid> firms =
        hints.text(Key::FirmsFile).empty() ? std::nullopt : std::optional(firms_sheet(hints));
    const Calibration calibration = calibrate(std::move(read), firms ? &*firms : nullptr, hints);
    const Network& network = calibration.network;
    if (table == nullptr)
      report["spectral_radius"] = perron_root(*network.graph, network.share, Vector(network.firms()));
    describe_calibration(calibration, report);
  }
  report["warnings"] = warnings.messages;
  return report;
}

std::string describe_inspection(const Json& report) {
  const bool is_table = report["kind"] == "table";
  std::string text = fmt::format("{}: {} of {} {} and {} links\n", plain(report["file"]),
                                 is_table                    ? "a table"
                                 : report["kind"] == "flows" ? "flows of money"
                                                             : "an edge list",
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
    for (const auto& [name, title] :
         {std::pair("final_uses", "Final uses. Name the household's with --household"),
          {"primary_inputs", "Primary inputs. Name the imports with --imports, and any --value-added"}}) {
      if (!report[name].empty()) text += fmt::format("\n{}\n", title);
      for (const Json& account : report[name]) {
        text += fmt::format("  {:>12.6g}  {:<12} {}{}\n", account["amount"].get<double>(), plain(account["line"]),
                            fmt::join(each(account["labels"], plain), " | "),
                            account["is_total"] == true ? " (a total)" : "");
      }
    }
    section("Accounting checks", report["checks"]);
  }
  if (report.contains("calibrated")) {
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
       {std::pair("largest", report.contains("calibrated") ? "Largest, by share of output" : "Largest, by customers"),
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
  const auto given = [&](Key first, Key last) {
    std::string lines;
    for (const KeyInfo& key : all_keys()) {
      if (key.key < first || key.key > last || !hints.mentions(key.key)) continue;
      const std::vector<std::string> items = each(hints.list(key.key), toml_string);
      lines += fmt::format("{} = {}\n", key.leaf(),
                           key.type == KeyType::List   ? fmt::format("[{}]", fmt::join(items, ", "))
                           : key.type == KeyType::File ? relative(key.key)
                           : key.type == KeyType::Flag ? (hints.settings.on(key.key) ? "true" : "false")
                           : key.is_numeric()          ? format_number(hints.settings[key.key])
                                                       : toml_string(hints.text(key.key)));
    }
    return lines;
  };
  // A long table that is read as flows still has accounts under the usual names.
  const bool is_long = report["kind"] == "flows" && hints.text(Key::NetworkKind) != "flows";
  const std::string text = fmt::format("[network]\nkind = \"{}\"\n{}", is_long ? "table" : plain(report["kind"]),
                                       given(Key::File, Key::Encoding));
  if (hints.is_open_economy()) {
    const auto or_else = [](const std::string& lines, const char* example) { return lines.empty() ? example : lines; };
    return fmt::format(
        "include = [\"open_economy\"]\n\n{}\n[model]\ncover = {} # days of each input that a firm holds; firms_file "
        "can give each its own\n\n"
        "[calendar]\n{}\n[scenario]\n{}\n[run]\nsteps = {}\nwindow = 100 # the regime is judged over these last "
        "steps\n",
        text, format_number(hints.settings.value_or(Key::Cover, 15)),
        or_else(given(Key::FirstDate, Key::TablePeriod), "# first_date = 2025-01-01\n"),
        or_else(given(Key::ScenarioFile, Key::GroupsFile), "# file = \"scenario.csv\"\n"),
        format_number(hints.settings.value_or(Key::Steps, 730)));
  }
  return text +
         "\n[model]\nspeed = 0.3\nsigma = 0.69\n\n"
         "# A phase diagram. Remove the sweeps to run the one economy above.\n"
         "[[sweep]]\nkey = \"model.speed\"\nfrom = 0.05\nto = 1.0\ncount = 20\n\n"
         "[[sweep]]\nkey = \"model.sigma\"\nfrom = 0.0\nto = 1.0\ncount = 11\n";
}

}  // namespace firmnet
