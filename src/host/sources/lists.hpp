// Files with a link a row: edge lists, and tables in long format.
#pragma once

#include <unordered_map>

#include "host/network/network.hpp"
#include "host/tables/hints.hpp"
#include "host/tables/table.hpp"
#include "host/text/records.hpp"

namespace firmnet {

// Of names that differ only in case or punctuation. `what` is a plural, such as "firms".
void warn_of_near_twins(const std::vector<std::string>& names, const char* what, const std::string& place);

// Gathers named links into a network. Firms are numbered as they first appear, and keep that spelling.
class EdgeCollector {
 public:
  int firm(std::string_view name);
  // Checks the values. `place` is called only to refuse.
  void add(const Edge& edge, int line, const std::function<std::string()>& place);
  Network finish(const std::string& place);

 private:
  std::size_t weightless_ = 0;
  std::unordered_map<std::string, int> number_;
  std::vector<std::string> names_;
  std::vector<Edge> edges_;
  std::vector<std::pair<std::int64_t, int>> lines_;
};

struct LinkColumns {
  int header = -1;  // -1 if the sheet is no list
  int supplier = -1, buyer = -1, value = -1;
  bool value_is_a_flow = false;
};

LinkColumns find_link_columns(const Grid& grid, const Experiment& hints);

Network read_edge_list(const Grid& grid, const LinkColumns& columns, const Experiment& hints, Findings& findings);

// A long table laid out as a matrix, with sellers down the side.
Grid pivot(const Grid& grid, const LinkColumns& columns, const Experiment& hints, Findings& findings);

Network parse_graphml(const std::string& bytes, const std::string& file, const Experiment& hints);

// Orders and describes the network's firms by the firms file. A generated network takes its names too.
Network with_firms_file(Network network, const Experiment& experiment, bool generated);

}  // namespace firmnet
