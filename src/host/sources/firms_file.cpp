#include <unordered_set>

#include "host/network/directory.hpp"
#include "host/sources/lists.hpp"
#include "host/support/messages.hpp"
#include "host/tables/money.hpp"
#include "host/tables/words.hpp"
#include "host/text/numbers.hpp"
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

// Firms that only the firms file names come last.
void add_unlinked(Network& network, const std::vector<std::string>& names, const std::string& place,
                  const std::string& links_file) {
  std::unordered_set<std::string> known;
  for (const std::string& name : network.names) known.insert(normalised(name));
  const auto others = those(names, [&](const std::string& name) { return !known.contains(normalised(name)); });
  if (others.empty()) return;
  for (const std::string& name : others) {
    if (names_a_total(label_key(name)))
      refuse("{}: \"{}\" has no links, and looks like a total. Remove its row", place, name);
  }
  const std::vector<Edge> edges = network.edges();
  warn("{}: these firms have no links in {}: {}", place, links_file, list_of(others));
  network.names.insert(network.names.end(), others.begin(), others.end());
  network.graph = make_graph(network.firms(), edges);
  for (auto& [name, values] : network.columns) values.resize(network.firms(), not_a_number);
  for (std::vector<std::string>* labels : {&network.sectors, &network.regions})
    labels->resize(labels->empty() ? 0 : network.firms());
}

Network in_file_order(Network network, const std::vector<std::string>& names, const std::string& place,
                      const std::string& links_file) {
  std::unordered_set<std::string> listed;
  for (const std::string& name : names) listed.insert(normalised(name));
  for (const std::string& name : network.names) {
    if (listed.contains(normalised(name))) continue;
    refuse("{}: lacks the firm \"{}\", which {} names. Add a row for it, or correct \"{}\"", place, name, links_file,
           nearest(name, names));
  }
  add_unlinked(network, names, place, links_file);
  const Directory directory(network);
  return subnetwork(network, each(names, [&](const std::string& name) { return directory.firm(place, name); }));
}

// A column of sectors or of regions.
void read_labels(const Records& records, const std::string& what, const std::vector<int>& firm_of,
                 std::vector<std::string>& labels, int firms) {
  const int column = records.column(what);
  if (column < 0) return;
  labels.resize(firms);
  std::unordered_map<std::string, std::string_view> first_spelling;
  for (std::size_t k = 0; k < firm_of.size(); ++k) {
    const std::string_view label = records.grid.cell(records.rows[k], column);
    if (means_missing(label) && !label.empty())
      warn("{}: the {} \"{}\" is read as none", records.grid.place(), what, label);
    labels[firm_of[k]] = means_missing(label) ? "" : first_spelling.try_emplace(normalised(label), label).first->second;
  }
  warn_of_near_twins(labels, (what + "s").c_str(), records.grid.place());
}

ColumnNames firms_columns(const Experiment& experiment) {
  return {experiment.place(Key::FirmsColumns), experiment.list(Key::FirmsColumns)};
}

}  // namespace

Grid firms_sheet(const Experiment& experiment) {
  const auto fits = [columns = firms_columns(experiment)](const Grid& grid) {
    return columns.find_header(grid, {"firm"}) >= 0;
  };
  return read_side_file(experiment, Key::FirmsFile,
                        {experiment.text(Key::FirmsSheet), info(Key::FirmsSheet).name, fits});
}

Network with_firms_file(Network network, const Grid& grid, const Experiment& experiment, FirmsFrom source) {
  const ColumnNames meanings = firms_columns(experiment);
  const int header = meanings.find_header(grid, {"firm"});
  const auto refuse_nameless = [&] {
    refuse(
        "{}: has no column \"firm\". Add a header with it and any per-firm keys, or say which it is, as in "
        "network.firms_columns = [\"firm=id\"]",
        grid.place(std::max(header, 0)));
  };
  if (header < 0) refuse_nameless();
  Records records(grid, header);
  std::map<std::string, Range> columns = firm_columns(experiment);
  std::vector<std::string> known{"firm", "sector"};
  for (const auto& [name, range] : columns) known.push_back(header_of(name));
  for (const Parameter& parameter : experiment.parameters) known.push_back(parameter.key());
  // A column that is only like one of these is no mistake, since files have many.
  std::vector<std::string> plain_words{"region"};
  if (source >= FirmsFrom::Table)
    plain_words.insert(plain_words.end(), {money::household, money::imports, money::value_added});
  if (source == FirmsFrom::Flows) plain_words.insert(plain_words.end(), {money::output, money::final_demand});
  for (const std::string& name : std::span(plain_words).subspan(1)) columns.emplace(name, any_finite);
  std::vector<std::string> all = known;
  all.insert(all.end(), plain_words.begin(), plain_words.end());
  meanings.apply(records.names, all, grid.place());
  if (records.column("firm") < 0) refuse_nameless();
  records.check_unused(known, each(plain_words, [&](const std::string& name) { return records.column(name); }));

  std::vector<std::string> names;
  std::unordered_map<std::string, int> line_of;
  const int name_column = records.column("firm");
  for (const int row : records.rows) {
    const std::string& name = names.emplace_back(grid.cell(row, name_column));
    if (name.empty()) refuse("{}: the firm has no name. Fill it in", grid.place(row));
    const auto [first, added] = line_of.try_emplace(normalised(name), grid.line(row));
    if (!added) refuse("{}: the firm \"{}\" is already on line {}. Remove one", grid.place(row), name, first->second);
  }
  if (source == FirmsFrom::Generator) {
    if (int(names.size()) != network.firms())
      refuse("{}: has {} firms, and network.firms is {}. Make them equal", grid.place(), names.size(), network.firms());
    network.names = names;
  }
  if (source == FirmsFrom::Edges)
    network = in_file_order(std::move(network), names, grid.place(), experiment.text(Key::File));
  if (source == FirmsFrom::Flows) add_unlinked(network, names, grid.place(), experiment.text(Key::File));
  // Money keeps its own order, and its firms file may list only some.
  std::vector<int> firm_of = range_of(0, int(names.size()));
  const Directory directory(network);
  for (std::size_t k = 0; k < names.size() && source >= FirmsFrom::Table; ++k)
    firm_of[k] = directory.firm(grid.place(records.rows[k]), names[k]);

  read_labels(records, "sector", firm_of, network.sectors, network.firms());
  if (experiment.parameter_named("region") < 0)
    read_labels(records, "region", firm_of, network.regions, network.firms());
  for (const auto& [name, range] : columns) {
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
