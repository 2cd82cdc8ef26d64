// Components and spectra of a network.
#pragma once

#include "host/network/network.hpp"

namespace firmnet {

// Strongly connected components, largest first, each in ascending order.
std::vector<std::vector<int>> strong_components(const Graph& graph);

// The largest real eigenvalue of the matrix with non-negative `weight` on the links and `diagonal` added.
double perron_root(const Graph& graph, const std::vector<double>& weight, const std::vector<double>& diagonal);

}  // namespace firmnet
