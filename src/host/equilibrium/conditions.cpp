#include "host/equilibrium/conditions.hpp"

#include <algorithm>

#include "host/support/cancel.hpp"

namespace firmnet {

using kernels::Technology;

double price_term(const Technique& technique, double log_price) {
  return technique.technology() == Technology::CobbDouglas ? 1 : portable_exp(technique.zeta() * log_price);
}

double log_unit_cost(const Technique& technique, int firm, double index, const Vector& log_price) {
  if (technique.technology() != Technology::CobbDouglas) return (1 + technique.q) * portable_log(index);
  const Graph& graph = technique.graph();
  double log_prices = 0;
  for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link)
    log_prices += technique.wiring->coefficient[link] * log_price[graph.supplier[link]];
  return portable_log(index) + log_prices - technique.log_scale[firm];
}

Conditions::Conditions(const Economy& economy, Vector point, double boost)
    : economy_(&economy), boost_(boost), point_(std::move(point)) {
  stop_if_cancelled();
  const Technique& technique = *economy.technique;
  const Graph& graph = technique.graph();
  const Vector& coefficient = technique.wiring->coefficient;
  const int firms = technique.firms();
  preference_total_ = sum(economy.theta);
  const double spending = economy.labour / preference_total_;

  Vector term(firms);
  revenue_.resize(firms);
  purchases_.resize(firms);
  for (int firm = 0; firm < firms; ++firm) {
    term[firm] = price_term(technique, point_[firm]);
    revenue_[firm] = portable_exp(point_[firms + firm]);
    purchases_[firm] = spending * economy.theta[firm];
  }
  cost_share_.resize(graph.links());
  residual_.resize(point_.size());
  for (int firm = 0; firm < firms; ++firm) {
    double index = technique.labour_coefficient[firm];
    for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link)
      index += cost_share_[link] = coefficient[link] * term[graph.supplier[link]];
    for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link) {
      purchases_[graph.supplier[link]] += (cost_share_[link] /= index) * revenue_[firm];
    }
    wage_bill_ += technique.labour_coefficient[firm] / index * revenue_[firm];
    const double log_cost = log_unit_cost(technique, firm, index, point_);
    residual_[firm] = point_[firm] + portable_log(economy.z[firm]) + boost - economy.b * log_cost -
                      (1 - economy.b) * point_[firms + firm];
  }
  for (int firm = 0; firm < firms; ++firm) residual_[firms + firm] = portable_log(revenue_[firm] / purchases_[firm]);
  for (const double value : residual_) {
    error_ = std::max(error_, std::abs(value));
    squared_error_ += value * value;
  }
  if (!std::isfinite(squared_error_)) error_ = squared_error_ = infinity;
}

Conditions Conditions::at_ones(const Economy& economy, double boost) {
  Vector point(economy.z.size(), 0.0);
  for (const double z : economy.z) point.push_back(portable_log(z));
  return {economy, std::move(point), boost};
}

// Substitution starts from low prices: the error also vanishes as prices go to infinity, and from above Newton's
// method would follow it there.
Vector Conditions::first_guess(const Economy& economy, double boost) {
  const std::size_t firms = economy.z.size();
  Conditions guess = at_ones(economy, boost);
  if (guess.error() < 1e-9) return guess.point_;
  Vector low(firms, -50.0);
  low.resize(2 * firms, portable_log(economy.labour / double(firms)));
  guess = Conditions(economy, std::move(low), boost);
  for (int round = 0; round < 12; ++round) guess = guess.moved(guess.right_side(), 1);
  return guess.point_;
}

SparseMatrix Conditions::jacobian() const {
  const Technique& technique = *economy_->technique;
  const Graph& graph = technique.graph();
  const int firms = technique.firms();
  const bool cobb_douglas = technique.technology() == Technology::CobbDouglas;
  SparseMatrix matrix{(cobb_douglas ? 2 : 3) * firms, {}};
  matrix.entries.reserve(std::size_t(3) * graph.links() + std::size_t(6) * firms);
  for (int firm = 0; firm < firms; ++firm) {
    const int revenue = firms + firm;
    const int index = 2 * firms + firm;
    matrix.add(firm, firm, 1);
    matrix.add(firm, revenue, economy_->b - 1);
    matrix.add(revenue, revenue, 1);
    if (!cobb_douglas) {
      matrix.add(firm, index, -economy_->b);
      matrix.add(index, index, 1);
      const double household = economy_->labour * economy_->theta[firm] / preference_total_;
      matrix.add(revenue, firm, -technique.zeta() * (1 - household / purchases_[firm]));
    }
    for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link) {
      const int supplier = graph.supplier[link];
      const double sales_share = cost_share_[link] * revenue_[firm] / purchases_[supplier];
      matrix.add(firms + supplier, revenue, -sales_share);
      if (cobb_douglas) {
        matrix.add(firm, supplier, -economy_->b * technique.wiring->coefficient[link]);
      } else {
        matrix.add(index, supplier, -cost_share_[link]);
        matrix.add(firms + supplier, index, technique.zeta() * sales_share);
      }
    }
  }
  return matrix;
}

Vector Conditions::right_side() const {
  Vector side((economy_->technique->technology() == Technology::CobbDouglas ? 2 : 3) * economy_->z.size());
  std::ranges::transform(residual_, side.begin(), std::negate());
  return side;
}

Conditions Conditions::moved(const Vector& step, double length) const {
  Vector point = point_;
  for (std::size_t k = 0; k < point.size(); ++k) point[k] += length * step[k];
  return {*economy_, std::move(point), boost_};
}

bool Conditions::is_solution() const {
  return error_ < 1e-11 && std::abs(wage_bill_ / economy_->labour - 1) < 1e-4 && !has_run_away();
}

Equilibrium Conditions::equilibrium() const {
  Equilibrium solved{true, error_, {}, {}, ""};
  for (std::size_t firm = 0; firm < revenue_.size(); ++firm) {
    solved.price.push_back(portable_exp(point_[firm]));
    solved.level.push_back(revenue_[firm] / (solved.price.back() * economy_->z[firm]));
  }
  const auto is_usable = [](double value) { return value > 1e-300 && value < 1e300; };
  if (std::ranges::all_of(solved.price, is_usable) && std::ranges::all_of(solved.level, is_usable)) return solved;
  return {false, not_a_number, {}, {}, "the conditions hold only at prices or levels beyond 1e300 or below 1e-300"};
}

}  // namespace firmnet
