// A network with whatever its files say about its links and firms.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>

#include "host/experiment/experiment.hpp"
#include "kernels/engine.hpp"

namespace firmnet {

using kernels::Graph;

// NaN stands for a value that was not given.
struct Edge {
  int supplier, buyer;
  double weight = not_a_number, share = not_a_number, stock = not_a_number, criticality = not_a_number;
};

struct Network {
  std::vector<std::string> names;
  std::vector<std::string> descriptions, other_names;  // a table's, which shocks accept too; or empty
  std::vector<std::string> sectors, regions;           // "" for a firm that has none; or empty
  double money = not_a_number;  // if it was calibrated, what a unit of value is worth in the table
  std::shared_ptr<const Graph> graph;
  std::vector<double> weight, share, stock, criticality;  // by link; empty if none was given
  std::map<std::string, std::vector<double>> columns;     // by firm, under the firms file's headers

  [[nodiscard]] int firms() const { return int(names.size()); }
  [[nodiscard]] std::vector<Edge> edges() const;
  // For each firm, the first firm of its sector.
  [[nodiscard]] std::vector<int> sector_numbers() const;
  [[nodiscard]] const std::string& sector_of(int firm) const {
    return sectors.empty() || sectors[firm].empty() ? (descriptions.empty() ? names : descriptions)[firm]
                                                    : sectors[firm];
  }
};

// Whether any cell of a column, by firm or by link, is filled.
inline bool has_values(const std::vector<double>& column) {
  return std::ranges::any_of(column, [](double value) { return !std::isnan(value); });
}

// The edges must be in order of buyer.
std::shared_ptr<const Graph> make_graph(int firms, const std::vector<Edge>& sorted);

Network make_network(std::vector<std::string> names, std::vector<Edge> edges);

// The firms in `order`, with the links among them.
Network subnetwork(const Network& network, const std::vector<int>& order);
// The same with other links.
Network subnetwork(const Network& network, const std::vector<int>& order, const std::vector<Edge>& links);

// f01, f02, ...
std::vector<std::string> numbered_names(int firms);

}  // namespace firmnet
