#include "host/equilibrium/bounds.hpp"

#include <algorithm>

#include "host/algebra/sparse.hpp"
#include "host/support/cancel.hpp"

namespace firmnet {
namespace {

// With b >= 1 a firm is most productive when it has all the labour. If the network then still uses up more than it
// makes, no prices cover its costs: this is Hawkins and Simon's condition.
bool fails_at_its_best(const Economy& economy) {
  const Technique& technique = *economy.technique;
  Vector best = economy.z;
  for (int firm = 0; firm < technique.firms(); ++firm) {
    const double least_labour = portable_pow(technique.labour_coefficient[firm], 1 + technique.q);
    best[firm] *= portable_pow(economy.labour / least_labour, economy.b - 1);
  }
  const double largest = std::ranges::max(best);
  return std::isfinite(largest) && technique.epsilon(best) < -1e-6 * portable_pow(largest, technique.zeta());
}

// Leontief with b < 1. No good is used beyond its output, so for any weights w >= 0 the labour employed is at most
//
//   sum_i max_u (w_i z_i u^b - ((J w)_i - J_i0) u).
//
// If that is less than the household offers, its market cannot clear.
class LabourBound {
 public:
  explicit LabourBound(const Economy& economy)
      : economy_(economy), technique_(*economy.technique), weight_(economy.z.size(), 1.0), cost_(weight_) {}

  // The best weights are near the prices that a wage of 0 would give, which a few passes over the links approach.
  bool holds() {
    for (int pass = 0; pass <= 16; ++pass) {
      stop_if_cancelled();
      if (!find_costs()) return false;
      if (pass % 8 == 0 && holds_at_some_scale()) return true;
      for (std::size_t firm = 0; firm < weight_.size(); ++firm) weight_[firm] = cost_[firm] / economy_.z[firm];
      const double largest = std::ranges::max(weight_);
      for (double& value : weight_) value /= largest;
    }
    return false;
  }

 private:
  // A firm that buys nothing could employ any amount.
  bool find_costs() {
    const Graph& graph = technique_.graph();
    for (int firm = 0; firm < graph.firms(); ++firm) {
      cost_[firm] = 0;
      for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link)
        cost_[firm] += technique_.weight[link] * weight_[graph.supplier[link]];
    }
    return std::ranges::min(cost_) > 0;
  }

  // For identical firms the best scale is the least that is allowed, over 1 - b.
  [[nodiscard]] bool holds_at_some_scale() const {
    double least = 0;
    for (std::size_t firm = 0; firm < cost_.size(); ++firm)
      least = std::max(least, technique_.labour[firm] / cost_[firm]);
    return std::ranges::any_of(std::array{1.0, 0.4}, [&](double share) {
      const double scale = least * (1 + share * economy_.b / (1 - economy_.b));
      return most_labour(scale) < (1 - 1e-9) * economy_.labour;
    });
  }

  [[nodiscard]] double most_labour(double scale) const {
    const double b = economy_.b;
    double total = 0;
    for (std::size_t firm = 0; firm < cost_.size(); ++firm) {
      const double net_cost = scale * cost_[firm] - technique_.labour[firm];
      total += net_cost * portable_pow(b * scale * weight_[firm] * economy_.z[firm] / net_cost, 1 / (1 - b));
    }
    return total * (1 - b) / b;
  }

  const Economy& economy_;
  const Technique& technique_;
  Vector weight_, cost_;
};

}  // namespace

int firm_without_demand(const Economy& economy) {
  const Graph& graph = economy.technique->graph();
  std::vector<bool> wanted(graph.firms());
  std::vector<int> pending;
  const auto want = [&](int firm) {
    if (!wanted[firm]) pending.push_back(firm);
    wanted[firm] = true;
  };
  for (int firm = 0; firm < graph.firms(); ++firm) {
    if (economy.theta[firm] > 0) want(firm);
  }
  while (!pending.empty()) {
    const int buyer = pending.back();
    pending.pop_back();
    for (int link = graph.row_start[buyer]; link < graph.row_start[buyer + 1]; ++link) want(graph.supplier[link]);
  }
  const auto unwanted = std::find(wanted.begin(), wanted.end(), false);
  return unwanted == wanted.end() ? -1 : int(unwanted - wanted.begin());
}

std::optional<std::string> proof_of_low_productivity(const Economy& economy) {
  const Technique& technique = *economy.technique;
  if (economy.b >= 1 && !std::isinf(technique.q) && fails_at_its_best(economy))
    return "productivity is too low: at any levels, the firms use up more than they make";
  if (economy.b < 1 && technique.q == 0 && LabourBound(economy).holds())
    return "productivity is too low: the firms cannot make their inputs at levels that would employ the household";
  return std::nullopt;
}

}  // namespace firmnet
