
#include "host/sources/lists.hpp"
#include "host/support/messages.hpp"
#include "host/tables/words.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

// By their names in a network. A parameter's is its key, and its header is its last name.
std::map<std::string, Range> firm_columns(const Experiment& experiment) {
  std::map<std::string, Range> columns{{"price", {0, infinity, false, false}},
                                       {"level", {0, infinity, false, false}},
                                       {"target", {0, infinity, false, false}},
                                       {"own_stock", {0, infinity, true, false}}};
  for (const KeyInfo& key : all_keys()) {
    if (key.type == KeyType::PerFirm && !key.is_per_link()) columns.emplace(key.leaf(), key.range);
  }
  for (const Parameter& parameter : experiment.parameters) {
    if (parameter.name != "firm" && parameter.name != "sector") columns.emplace(parameter.key(), any_finite);
  }
  return columns;
}

std::string header_of(const std::string& column) { return column.substr(column.find('.') + 1); }

// Firms that only the firms file names have no links.
Network in_file_order(Network network, const std::vector<std::string>& names, const std::string& place,
                      const std::string& links_file) {
  std::unordered_map<std::string, int> known;
  for (int firm = 0; firm < network.firms(); ++firm) known[normalised(network.names[firm])] = firm;
  std::vector<int> order;
  std::vector<std::string> all_names = network.names;
  for (const std::string& name : names) {
    const auto found = known.find(normalised(name));
    order.push_back(found != known.end() ? found->second : int(all_names.size()));
    if (found == known.end() && names_a_total(label_key(name)))
      refuse("{}: \"{}\" has no links, and looks like a total. Remove its row", place, name);
    if (found == known.end()) all_names.push_back(name);
    if (found != known.end()) known.erase(found);
  }
  if (!known.empty()) {
    const std::string& missing =
        network.names[std::ranges::min_element(known, {}, &std::pair<const std::string, int>::second)->second];
    refuse("{}: lacks the firm \"{}\", which {} names. Add a row for it, or correct \"{}\"", place, missing, links_file,
           nearest(missing, names));
  }
  if (int(all_names.size()) > network.firms()) {
    warn("{}: these firms have no links in {}: {}", place, links_file,
         list_of({all_names.begin() + network.firms(), all_names.end()}));
  }
  Network whole = make_network(all_names, network.edges());
  for (auto& [name, values] : network.columns) values.resize(all_names.size(), not_a_number);
  whole.columns = std::move(network.columns);
  return subnetwork(whole, order);
}

}  // namespace

Network with_firms_file(Network network, const Grid& grid, const Experiment& experiment, bool generated) {
  const int header = find_header(grid, [](const auto& names) { return has(names, "firm"); });
  if (header < 0) refuse("{}: has no column \"firm\". Add a header with it and any per-firm keys", grid.place(0));
  const Records records(grid, header);
  std::vector<std::string> known{"firm", "sector"};
  for (const auto& [name, range] : firm_columns(experiment)) known.push_back(header_of(name));
  for (const Parameter& parameter : experiment.parameters) known.push_back(parameter.key());
  records.check_unused(known, {});

  std::vector<std::string> names;
  std::unordered_map<std::string, int> line_of;
  const int name_column = records.column("firm");
  for (const int row : records.rows) {
    const std::string& name = names.emplace_back(grid.cell(row, name_column));
    if (name.empty()) refuse("{}: the firm has no name. Fill it in", grid.place(row));
    const auto [first, added] = line_of.try_emplace(normalised(name), grid.line(row));
    if (!added) refuse("{}: the firm \"{}\" is already on line {}. Remove one", grid.place(row), name, first->second);
  }
  const bool is_table = experiment.text(Key::NetworkKind) == "table";
  if (generated) {
    if (int(names.size()) != network.firms())
      refuse("{}: has {} firms, and network.firms is {}. Make them equal", grid.place(), names.size(), network.firms());
    network.names = names;
  } else if (!is_table) {
    network = in_file_order(std::move(network), names, grid.place(), experiment.text(Key::File));
  }
  // A table keeps its own order, and its firms file may list only some sectors.
  std::vector<int> firm_of(names.size());
  for (std::size_t k = 0; k < names.size(); ++k)
    firm_of[k] = is_table ? network.find_firm(grid.place(records.rows[k]), names[k]) : int(k);

  if (const int column = records.column("sector"); column >= 0) {
    network.sectors.resize(network.firms());
    std::unordered_map<std::string, std::string_view> first_spelling;
    for (std::size_t k = 0; k < names.size(); ++k) {
      const std::string_view sector = grid.cell(records.rows[k], column);
      if (means_missing(sector) && !sector.empty()) warn("{}: the sector \"{}\" is read as none", grid.place(), sector);
      network.sectors[firm_of[k]] =
          means_missing(sector) ? "" : first_spelling.try_emplace(normalised(sector), sector).first->second;
    }
    warn_of_near_twins(network.sectors, "sectors", grid.place());
  }
  for (const auto& [name, range] : firm_columns(experiment)) {
    const int column = records.column(records.column(name) < 0 ? header_of(name) : name);
    if (column < 0) continue;
    std::vector<double>& values = network.columns[name];
    values.resize(network.firms(), not_a_number);
    for (std::size_t k = 0; k < names.size(); ++k) {
      const double value = records.number(records.rows[k], column);
      if (std::isnan(value)) continue;
      if (!range.contains(value)) check_value(grid.place(records.rows[k]), name, range, false, value);
      values[firm_of[k]] = value;
    }
  }
  return network;
}

}  // namespace firmnet
