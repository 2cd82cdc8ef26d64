#include "host/network/network.hpp"

#include <algorithm>
#include <unordered_map>

#include "host/support/messages.hpp"

namespace firmnet {
namespace {

std::vector<double> link_column(const std::vector<Edge>& edges, double Edge::*member) {
  std::vector<double> column;
  if (std::ranges::all_of(edges, [&](const Edge& edge) { return std::isnan(edge.*member); })) return column;
  column.reserve(edges.size());
  for (const Edge& edge : edges) column.push_back(edge.*member);
  return column;
}

template <class T>
std::vector<T> picked(const std::vector<T>& values, const std::vector<int>& order) {
  std::vector<T> result;
  for (std::size_t k = 0; k < order.size() && !values.empty(); ++k) result.push_back(values[order[k]]);
  return result;
}

}  // namespace

std::vector<Edge> Network::edges() const {
  const auto at = [](const std::vector<double>& column, int link) {
    return column.empty() ? not_a_number : column[link];
  };
  std::vector<Edge> list;
  for (int buyer = 0; buyer < firms(); ++buyer) {
    for (int link = graph->row_start[buyer]; link < graph->row_start[buyer + 1]; ++link) {
      list.push_back(
          {graph->supplier[link], buyer, at(weight, link), at(share, link), at(stock, link), at(criticality, link)});
    }
  }
  return list;
}

std::vector<int> Network::sector_numbers() const {
  std::vector<int> numbers(firms());
  std::iota(numbers.begin(), numbers.end(), 0);
  std::unordered_map<std::string_view, int> first;
  for (int firm = 0; firm < int(sectors.size()); ++firm) {
    if (!sectors[firm].empty()) numbers[firm] = first.try_emplace(sectors[firm], firm).first->second;
  }
  return numbers;
}

std::shared_ptr<const Graph> make_graph(int firms, const std::vector<Edge>& sorted) {
  auto graph = std::make_shared<Graph>();
  graph->row_start.resize(firms + 1);
  graph->customer_start.resize(firms + 1);
  graph->supplier.reserve(sorted.size());
  for (const Edge& edge : sorted) {
    ++graph->row_start[edge.buyer + 1];
    ++graph->customer_start[edge.supplier + 1];
    graph->supplier.push_back(edge.supplier);
  }
  std::partial_sum(graph->row_start.begin(), graph->row_start.end(), graph->row_start.begin());
  std::partial_sum(graph->customer_start.begin(), graph->customer_start.end(), graph->customer_start.begin());
  graph->customer.resize(sorted.size());
  graph->customer_link.resize(sorted.size());
  std::vector<int> next = graph->customer_start;
  for (int link = 0; link < int(sorted.size()); ++link) {
    const int at = next[sorted[link].supplier]++;
    graph->customer[at] = sorted[link].buyer;
    graph->customer_link[at] = link;
  }
  return graph;
}

Network make_network(std::vector<std::string> names, std::vector<Edge> edges) {
  const auto rank = [](const Edge& edge) { return std::int64_t(edge.buyer) << 32 | edge.supplier; };
  if (!std::ranges::is_sorted(edges, {}, rank)) std::ranges::sort(edges, {}, rank);
  Network network;
  network.names = std::move(names);
  network.graph = make_graph(network.firms(), edges);
  network.weight = link_column(edges, &Edge::weight);
  network.share = link_column(edges, &Edge::share);
  network.stock = link_column(edges, &Edge::stock);
  network.criticality = link_column(edges, &Edge::criticality);
  return network;
}

Network subnetwork(const Network& network, const std::vector<int>& order) {
  return subnetwork(network, order, network.edges());
}

Network subnetwork(const Network& network, const std::vector<int>& order, const std::vector<Edge>& links) {
  std::vector<int> position(network.firms(), -1);
  for (int k = 0; k < int(order.size()); ++k) position[order[k]] = k;
  std::vector<Edge> edges;
  for (Edge edge : links) {
    edge.supplier = position[edge.supplier];
    edge.buyer = position[edge.buyer];
    if (edge.supplier >= 0 && edge.buyer >= 0) edges.push_back(edge);
  }
  Network part = make_network(picked(network.names, order), std::move(edges));
  part.descriptions = picked(network.descriptions, order);
  part.other_names = picked(network.other_names, order);
  part.sectors = picked(network.sectors, order);
  part.regions = picked(network.regions, order);
  part.money = network.money;
  for (const auto& [name, values] : network.columns) part.columns[name] = picked(values, order);
  return part;
}

std::vector<std::string> numbered_names(int firms) {
  std::vector<std::string> names;
  names.reserve(firms);
  for (int firm = 1; firm <= firms; ++firm) names.push_back((firm < 10 ? "f0" : "f") + std::to_string(firm));
  return names;
}

}  // namespace firmnet
