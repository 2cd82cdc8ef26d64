#include "host/equilibrium/economy.hpp"

#include <algorithm>

#include "host/equilibrium/solver.hpp"
#include "host/network/structure.hpp"

namespace firmnet {

void Technique::derive_coefficients() {
  const auto coefficient = [&](double units, const std::vector<double>& shares, int index) {
    if (q == 0) return units;
    if (std::isinf(q)) return shares[index];
    return portable_exp((q * portable_log(shares[index]) + portable_log(units)) / (1 + q));
  };
  auto derived = std::make_shared<kernels::Wiring>();
  derived->graph = network->graph;
  derived->coefficient.reserve(weight.size());
  log_scale.assign(firms(), 0);
  for (int firm = 0; firm < firms(); ++firm) {
    labour_coefficient.push_back(coefficient(labour[firm], labour_share, firm));
    if (std::isinf(q)) log_scale[firm] = labour_share[firm] * portable_log(labour_share[firm] / labour[firm]);
    for (int link = graph().row_start[firm]; link < graph().row_start[firm + 1]; ++link) {
      derived->coefficient.push_back(coefficient(weight[link], share, link));
      if (std::isinf(q)) log_scale[firm] += share[link] * portable_log(share[link] / weight[link]);
    }
  }
  derived->unit_weights = std::ranges::count(derived->coefficient, 1.0) == graph().links();
  wiring = std::move(derived);
}

double Technique::epsilon(const std::vector<double>& z) const {
  std::vector<double> diagonal;
  diagonal.reserve(z.size());
  for (const double value : z) diagonal.push_back(-portable_pow(value, zeta()));
  return -perron_root(graph(), std::isinf(q) ? weight : wiring->coefficient, diagonal);
}

// Not call_once, which on some systems never returns once an interruption has been thrown through it.
const Equilibrium& Economy::equilibrium() const {
  if (is_solved_) return equilibrium_;
  const std::lock_guard lock(mutex_);
  if (!is_solved_) equilibrium_ = solve_equilibrium(*this);
  is_solved_ = true;
  return equilibrium_;
}

void Economy::adopt(Equilibrium solved) const {
  const std::lock_guard lock(mutex_);
  if (!is_solved_) equilibrium_ = std::move(solved);
  is_solved_ = true;
}

}  // namespace firmnet
