#include <set>
#include <unordered_map>

#include "host/sources/lists.hpp"
#include "host/support/messages.hpp"
#include "host/tables/words.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

using Labels = std::map<int, std::string_view>;  // by their position along one side of the matrix

auto names_of(const Network& network) {
  return std::array{&network.names, &network.other_names, &network.descriptions, &network.sectors};
}

// Each firm's position, by its own names or else its sector's; -1 if it has none.
std::vector<int> positions_of(const Network& network, Labels labels, const Grid& grid, int header, bool of_rows) {
  std::erase_if(labels, [](const auto& label) { return label.second.empty(); });
  std::unordered_map<std::string, int> positions;
  for (const auto& [position, label] : labels) {
    if (!positions.try_emplace(label_key(label), position).second)
      refuse("{}: the label \"{}\" appears twice. Remove one", grid.place(of_rows ? position : header), label);
  }
  std::vector<int> found(network.firms(), -1);
  for (const auto* names : names_of(network)) {
    for (std::size_t firm = 0; firm < names->size(); ++firm) {
      const auto position = found[firm] < 0 ? positions.find(label_key((*names)[firm])) : positions.end();
      if (position != positions.end()) labels.erase(found[firm] = position->second);
    }
  }
  if (!labels.empty()) {
    warn("{}: {} {} name no firm or sector, and are not used: {}. They rate {} of {} firms", grid.place(),
         labels.size(), of_rows ? "rows" : "columns",
         list_of(each(labels, [](const auto& label) { return std::string(label.second); }), 4),
         network.firms() - std::ranges::count(found, -1), network.firms());
  }
  return found;
}

// Of the first few lines, the one whose labels name the most firms. A line of values repeats itself, and is none.
int line_of_labels(const std::set<std::string>& known, const Grid& grid, bool of_rows) {
  int best = -1;
  std::size_t most = 0;
  for (int line = 0; line < std::min(of_rows ? grid.rows() : grid.columns(), 12); ++line) {
    std::set<std::string> named;
    for (int k = 1; k < (of_rows ? grid.columns() : grid.rows()); ++k) {
      const std::string key = label_key(of_rows ? grid.cell(line, k) : grid.cell(k, line));
      if (!key.empty() && known.contains(key)) named.insert(key);
    }
    if (named.size() > most) std::tie(best, most) = std::pair(line, named.size());
  }
  return best;
}

// R writes no cell above the rows' labels.
bool lacks_corner(const Grid& grid, int header) {
  return !grid.cell(header, 0).empty() && grid.width(header) + 1 == grid.columns() &&
         !grid.cell(header + 1, grid.columns() - 1).empty();
}

double criticality_at(const Grid& grid, int row, int column) {
  if (means_missing(grid.cell(row, column))) return not_a_number;
  const std::optional<double> value = grid.number(row, column);
  if (!value || !info(Key::Criticality).range.contains(*value)) {
    refuse("{}: \"{}\" is no criticality. Give a number from 0 to 1, or NA", grid.place(row, column),
           grid.cell(row, column));
  }
  return *value;
}

}  // namespace

void read_criticality(Network& network, const Grid& grid) {
  std::set<std::string> known;
  for (const auto* names : names_of(network)) {
    for (const std::string& name : *names) known.insert(label_key(name));
  }
  const int header = line_of_labels(known, grid, true);
  const int side = line_of_labels(known, grid, false);
  if (header < 0 || side < 0 || header + 1 == grid.rows()) {
    refuse(
        "{}: its {} are not labelled by the network's firms or sectors, such as \"{}\". Give a matrix whose row is the "
        "input and whose column is the buyer",
        grid.place(), header < 0 ? "columns" : "rows", network.names[0]);
  }
  const int shift = side == 0 && lacks_corner(grid, header) ? 1 : 0;
  Labels inputs;
  Labels buyers;
  for (int column = 0; column < grid.columns(); ++column) {
    if (column != side) buyers[column] = grid.cell(header, column - shift);
  }
  for (int row = header + 1; row < grid.rows(); ++row) {
    if (grid.cell(row, side).empty() && grid.filled_cells(row) > 1)
      warn("{}: has no label, and is not used", grid.place(row));
    if (grid.filled_cells(row) > 1) inputs[row] = grid.cell(row, side);
  }
  const std::vector<int> row_of = positions_of(network, inputs, grid, header, true);
  const std::vector<int> column_of = positions_of(network, buyers, grid, header, false);
  const Graph& graph = *network.graph;
  network.criticality.resize(graph.links(), not_a_number);
  for (int buyer = 0; buyer < graph.firms(); ++buyer) {
    for (int link = graph.row_start[buyer]; link < graph.row_start[buyer + 1] && column_of[buyer] >= 0; ++link) {
      const int row = row_of[graph.supplier[link]];
      if (row >= 0 && std::isnan(network.criticality[link]))
        network.criticality[link] = criticality_at(grid, row, column_of[buyer]);
    }
  }
}

}  // namespace firmnet
