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
  explicit EdgeCollector(const Experiment& hints) : sums_repeats_(hints.text(Key::Repeats) == "sum") {}

  int firm(std::string_view name);
  [[nodiscard]] int firms() const { return int(names_.size()); }
  // Checks the values. `place` is called only to refuse.
  void add(const Edge& edge, int line, const std::function<std::string()>& place);
  Network finish(const std::string& place);

 private:
  bool sums_repeats_;
  std::size_t weightless_ = 0;
  std::unordered_map<std::string, int> number_;
  std::vector<std::string> names_;
  std::vector<Edge> edges_;
  std::unordered_map<std::int64_t, std::size_t> first_;  // of each pair, if repeats are summed
  std::vector<std::pair<std::int64_t, int>> lines_;
};

Network read_edge_list(const Grid& grid, const LinkColumns& columns, const Experiment& hints, Findings& findings);

Network parse_graphml(const std::string& bytes, const std::string& file, const Experiment& hints);

// Orders and describes the network's firms by the firms file. A generated network takes its names too.
Network with_firms_file(Network network, const Grid& grid, const Experiment& experiment, bool generated);

// Fills in the links that have no criticality yet from network.criticality_file.
void read_criticality(Network& network, const Grid& grid);

}  // namespace firmnet
