#include "host/surveys/network_picture.hpp"

#include <complex>

#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

using Spot = std::complex<double>;

// Fruchterman and Reingold's springs, from a spiral. A pull to the middle keeps loose parts in the picture.
std::vector<Spot> layout_of(const Network& network) {
  constexpr int rounds = 200;
  const int firms = network.firms();
  std::vector<Spot> spots;
  for (int firm = 0; firm < firms; ++firm) {
    const Spot turn = firm == 0 ? 1 : spots.back() / std::sqrt(std::norm(spots.back()));
    spots.push_back(turn * Spot(-0.7373688, 0.6754903) * std::sqrt(firm + 0.5));
  }
  const std::vector<Edge> edges = network.edges();
  const double stiffness = double(firms) / double(std::max<std::size_t>(edges.size(), firms));
  for (int round = 0; round < rounds; ++round) {
    std::vector<Spot> forces = each(spots, [](Spot spot) { return -0.3 * spot; });
    for (int firm = 0; firm < firms; ++firm) {
      for (const Spot other : spots) forces[firm] += (spots[firm] - other) / (std::norm(spots[firm] - other) + 1e-6);
    }
    for (const Edge& edge : edges) {
      const Spot pull = stiffness * (spots[edge.supplier] - spots[edge.buyer]);
      forces[edge.buyer] += pull;
      forces[edge.supplier] -= pull;
    }
    const double most = 1 - double(round) / rounds;
    for (int firm = 0; firm < firms; ++firm)
      spots[firm] += forces[firm] * std::min(0.3, most / (std::sqrt(std::norm(forces[firm])) + 1e-9));
  }
  return spots;
}

}  // namespace

Chart kick_chart(const Network& network, const Kick& kick, const std::string& title) {
  constexpr int most_firms = 120;
  constexpr int named_firms = 5;
  const auto hit = [&](int firm) {
    return std::sqrt(kick.price[firm] * kick.price[firm] + kick.level[firm] * kick.level[firm]);
  };
  std::vector<int> order = range_of(0, network.firms());
  std::ranges::stable_sort(order, std::greater(), hit);
  order.resize(std::min(network.firms(), most_firms));
  const Network shown = subnetwork(network, order);
  const std::vector<Spot> spots = layout_of(shown);

  using enum Curve::Style;
  Chart chart{shown.firms() < network.firms() ? fmt::format("{}: the {} firms hit most", title, most_firms) : title};
  chart.is_round = true;
  chart.height = 400;
  const std::string& top = shown.names[0];
  chart.curves = {{"", {}, {}, Faint, "#CCCCCC"},
                  {"suppliers of " + top, {}, {}, Faint, "#2B2B2B"},
                  {"its customers, dashed", {}, {}, Dashed, "#AAAAAA"}};
  for (const Edge& edge : shown.edges()) {
    Curve& links = chart.curves[edge.buyer == 0 ? 1 : edge.supplier == 0 ? 2 : 0];
    if (&links == chart.curves.data() && shown.graph->links() > 600) continue;
    for (const Spot spot : {spots[edge.supplier], spots[edge.buyer], Spot(not_a_number)})
      links.add(spot.real(), spot.imag());
  }
  constexpr std::array kinds{"level down", "level up", "price down", "price up", "hardly hit"};
  constexpr std::array colours{"#D55E00", "#009E73", "#CC79A7", "#0072B2", "#999999"};
  std::array<Curve, kinds.size()> firms;
  for (int k = 0; k < shown.firms(); ++k) {
    const int firm = order[k];
    const double share = hit(firm) / hit(order[0]);
    const bool by_level = std::abs(kick.level[firm]) > std::abs(kick.price[firm]);
    Curve& curve = firms[share < 0.03 ? 4 : by_level ? int(kick.level[firm] > 0) : 2 + int(kick.price[firm] > 0)];
    curve.add(spots[k].real(), spots[k].imag());
    curve.sizes.push_back(std::max(4.0, 28 * std::sqrt(share)));
    curve.labels.push_back(k < named_firms && share > 0.03 ? shown.names[k] : "");
  }
  for (std::size_t kind = kinds.size(); kind-- > 0;) {
    std::tie(firms[kind].name, firms[kind].style, firms[kind].colour) = std::tuple(kinds[kind], Points, colours[kind]);
    chart.curves.push_back(firms[kind]);
  }
  std::erase_if(chart.curves, [](const Curve& curve) { return curve.x.empty(); });
  return chart;
}

}  // namespace firmnet
