// Edge lists, and the files of firms and of criticality that go with a network.
#pragma once

#include <unordered_map>

#include "host/network/network.hpp"
#include "host/sources/link_columns.hpp"

namespace firmnet {

// Of names that differ only in case or punctuation. `what` is a plural, such as "firms".
void warn_of_near_twins(const std::vector<std::string>& names, const char* what, const std::string& place);

// Gathers named links into a network. Firms are numbered as they first appear, and keep that spelling.
class EdgeCollector {
 public:
  explicit EdgeCollector(const Experiment& hints)
      : sums_repeats_(hints.text(Key::Repeats) == "sum"), is_money_(hints.is_calibrated()) {}

  int firm(std::string_view name);
  [[nodiscard]] int firms() const { return int(names_.size()); }
  // Checks the values. `place` is called only to refuse.
  void add(const Edge& edge, int line, const std::function<std::string()>& place);
  Network finish(const std::string& place);

 private:
  bool sums_repeats_, is_money_;
  std::size_t weightless_ = 0;
  std::unordered_map<std::string, int> number_;
  std::vector<std::string> names_;
  std::vector<Edge> edges_;
  std::unordered_map<std::int64_t, std::size_t> first_;  // of each pair, if repeats are summed
  std::vector<std::pair<std::int64_t, int>> lines_;
};

Network read_edge_list(const Grid& grid, const LinkColumns& columns, const Experiment& hints, Findings& findings);

Network parse_graphml(const std::string& bytes, const std::string& file, const Experiment& hints);

enum class FirmsFrom : std::uint8_t { Generator, Edges, Table, Flows };

// Of network.firms_file.
Grid firms_sheet(const Experiment& experiment);
// Describes the network's firms by that, and orders them unless they are in money. A generated network takes its names
// too.
Network with_firms_file(Network network, const Grid& grid, const Experiment& experiment, FirmsFrom source);

// Fills in the links that have no criticality yet from network.criticality_file.
void read_criticality(Network& network, const Grid& grid);

}  // namespace firmnet
