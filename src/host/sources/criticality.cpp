#include "host/sources/criticality.hpp"

#include <algorithm>
#include <set>
#include <unordered_map>

#include "host/support/messages.hpp"
#include "host/tables/words.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

// The labels along one side of the matrix.
class MatrixSide {
 public:
  void add(std::string_view label, int position, const std::string& place) {
    if (label.empty()) return;
    if (!positions_.try_emplace(label_key(label), position).second)
      refuse("{}: the label \"{}\" appears twice. Remove one", place, label);
    labels_[position] = label;
  }

  // Each firm's position, by its own names or else its sector's; -1 if it has none.
  [[nodiscard]] std::vector<int> positions_of(const Network& network) const {
    std::vector<int> found(network.firms(), -1);
    for (const auto* names : {&network.names, &network.other_names, &network.descriptions, &network.sectors}) {
      for (std::size_t firm = 0; firm < names->size(); ++firm) {
        const auto position = found[firm] < 0 ? positions_.find(label_key((*names)[firm])) : positions_.end();
        if (position != positions_.end()) found[firm] = position->second;
      }
    }
    return found;
  }

  [[nodiscard]] std::vector<std::string> labels_not_among(const std::vector<int>& used) const {
    std::map<int, std::string> left = labels_;
    for (const int position : used) left.erase(position);
    std::vector<std::string> labels;
    labels.reserve(left.size());
    for (const auto& [position, label] : left) labels.push_back(label);
    return labels;
  }

 private:
  std::unordered_map<std::string, int> positions_;
  std::map<int, std::string> labels_;
};

std::ptrdiff_t matches(const std::vector<int>& positions) {
  return std::ranges::count_if(positions, [](int position) { return position >= 0; });
}

// Of the first few lines, the one whose labels name the most firms. A line of values repeats itself, and is none.
int line_of_labels(const Network& network, int lines, int length,
                   const std::function<std::string_view(int, int)>& cell) {
  std::set<std::string> known;
  for (const auto* names : {&network.names, &network.other_names, &network.descriptions, &network.sectors}) {
    for (const std::string& name : *names) known.insert(label_key(name));
  }
  known.erase("");
  int best = -1;
  std::size_t most = 0;
  for (int line = 0; line < std::min(lines, 12); ++line) {
    std::set<std::string> named;
    for (int k = 1; k < length; ++k) {
      if (const std::string key = label_key(cell(line, k)); known.contains(key)) named.insert(key);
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
  const int header =
      line_of_labels(network, grid.rows(), grid.columns(), [&](int row, int column) { return grid.cell(row, column); });
  const int side =
      line_of_labels(network, grid.columns(), grid.rows(), [&](int column, int row) { return grid.cell(row, column); });
  if (header < 0 || side < 0 || header + 1 == grid.rows()) {
    refuse(
        "{}: its {} are not labelled by the network's firms or sectors, such as \"{}\". Give a matrix whose row is the "
        "input "
        "and whose column is the buyer",
        grid.place(), header < 0 ? "columns" : "rows", network.names[0]);
  }
  const int shift = side == 0 && lacks_corner(grid, header) ? 1 : 0;
  MatrixSide inputs;
  MatrixSide buyers;
  for (int column = 0; column < grid.columns(); ++column) {
    if (column != side) buyers.add(grid.cell(header, column - shift), column, grid.place(header));
  }
  for (int row = header + 1; row < grid.rows(); ++row) {
    if (grid.cell(row, side).empty() && grid.filled_cells(row) > 1)
      warn("{}: has no label, and is not used", grid.place(row));
    if (grid.filled_cells(row) > 1) inputs.add(grid.cell(row, side), row, grid.place(row));
  }
  const std::vector<int> row_of = inputs.positions_of(network);
  const std::vector<int> column_of = buyers.positions_of(network);
  for (const auto& [what, labels, used] : {std::tuple("rows", &inputs, &row_of), {"columns", &buyers, &column_of}}) {
    if (const std::vector<std::string> left = labels->labels_not_among(*used); !left.empty()) {
      warn("{}: {} {} name no firm or sector, and are not used: {}. They rate {} of {} firms", grid.place(),
           left.size(), what, list_of(left, 4), matches(*used), network.firms());
    }
  }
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
