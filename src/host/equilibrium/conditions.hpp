// Zero profit and market clearing, in the logarithms of prices (y) and revenues (r):
//
//   y_i + log z_i - b log c_i(y) - (1 - b) r_i = 0      c: the cost of a unit of input level
//   r_j - log(kappa_j + sum_i w_ij(y) e^r_i) = 0        w: the share of i's cost that goes to j
#pragma once

#include "host/algebra/sparse.hpp"
#include "host/equilibrium/economy.hpp"

namespace firmnet {

// A supplier's part in its buyers' price indices: each adds these, times its links' coefficients, to labour's.
double price_term(const Technique& technique, double log_price);
// log c, given the firm's price index.
double log_unit_cost(const Technique& technique, int firm, double index, const Vector& log_price);

class Conditions {
 public:
  // Revenues of this many times the wages are taken for infinite.
  static constexpr double runaway = 1e13;

  // `point` is y, then r. Every productivity is multiplied by e^boost.
  Conditions(const Economy& economy, Vector point, double boost);

  // Prices and levels of 1, which solve a calibrated table.
  static Conditions at_ones(const Economy& economy, double boost);
  // A point to start from.
  static Vector first_guess(const Economy& economy, double boost);

  [[nodiscard]] const Vector& point() const { return point_; }
  [[nodiscard]] double error() const { return error_; }
  [[nodiscard]] double squared_error() const { return squared_error_; }
  // Unless cost shares are fixed the system has a third block, the change of the log price index, which keeps it
  // sparse.
  [[nodiscard]] SparseMatrix jacobian() const;
  [[nodiscard]] Vector right_side() const;
  [[nodiscard]] Conditions moved(const Vector& step, double length) const;
  // Prices that run off to infinity also make the error small, but then firms do not employ the household.
  [[nodiscard]] bool is_solution() const;
  [[nodiscard]] bool has_run_away() const { return !(sum(revenue_) < runaway * economy_->labour); }
  // Of a solution. It is not `found` if a price or a level is more or less than a number can hold.
  [[nodiscard]] Equilibrium equilibrium() const;
  [[nodiscard]] const Economy& economy() const { return *economy_; }

 private:
  const Economy* economy_;
  double boost_;
  Vector point_, residual_;
  Vector cost_share_;           // by link
  Vector revenue_, purchases_;  // by good
  double preference_total_ = 0, wage_bill_ = 0, error_ = 0, squared_error_ = 0;
};

}  // namespace firmnet
