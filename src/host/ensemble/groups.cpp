#include "host/ensemble/groups.hpp"

#include <algorithm>

namespace firmnet {

Groups::Groups(const Technique& technique, std::vector<double> by_link)
    : criticality(std::move(by_link)), network_link(criticality.size()) {
  const Graph& graph = technique.graph();
  const std::vector<int> sector = technique.network->sector_numbers();
  const auto sector_of = [&](int link) { return sector[graph.supplier[link]]; };
  auto made = std::make_shared<kernels::Wiring>();
  std::vector<Edge> edges;
  std::iota(network_link.begin(), network_link.end(), 0);
  for (int buyer = 0; buyer < graph.firms(); ++buyer) {
    const std::span own(network_link.begin() + graph.row_start[buyer],
                        network_link.begin() + graph.row_start[buyer + 1]);
    if (!std::ranges::is_sorted(own, {}, sector_of)) std::ranges::stable_sort(own, {}, sector_of);
    double need = 0;
    double most_critical = 0;
    for (std::size_t k = 0; k < own.size(); ++k) {
      edges.push_back({graph.supplier[own[k]], buyer});
      need += made->coefficient.emplace_back(technique.weight[own[k]]);
      most_critical = std::max(most_critical, criticality[own[k]]);
      if (k + 1 < own.size() && sector_of(own[k + 1]) == sector_of(own[k])) {
        has_substitutes = true;
        made->terms.insert(made->terms.end(), {0, 0, 1});
      } else {
        made->terms.insert(made->terms.end(), {need, most_critical / need, 1 - most_critical});
        need = most_critical = 0;
      }
    }
  }
  made->graph = std::ranges::is_sorted(network_link) ? technique.network->graph : make_graph(graph.firms(), edges);
  made->unit_weights = technique.wiring->unit_weights;
  wiring = std::move(made);
}

}  // namespace firmnet
