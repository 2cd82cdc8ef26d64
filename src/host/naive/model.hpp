// The naive model of one member, in the logarithms of prices and then levels relative to equilibrium.
#pragma once

#include "host/algebra/sparse.hpp"
#include "host/ensemble/ensemble.hpp"
#include "kernels/naive/physics.hpp"

namespace firmnet {

class NaiveModel {
 public:
  // Refuses a member with no equilibrium.
  NaiveModel(const Experiment& experiment, const Member& member);

  [[nodiscard]] int size() const { return 2 * member_.firms(); }
  [[nodiscard]] const Member& member() const { return member_; }
  [[nodiscard]] kernels::NaiveFirm firm(int index) const;

  void rates(const double* deviation, double* result) const;
  // At `deviation`, or at equilibrium if that is null.
  [[nodiscard]] SparseMatrix jacobian(const double* deviation = nullptr) const;
  // How a relative change of a firm's productivity pushes its price and its level, at equilibrium.
  [[nodiscard]] kernels::NaiveRates shock_response(int index) const;

 private:
  struct Point {
    Vector price, level, input_cost, input_demand;
  };
  [[nodiscard]] Point point_at(const double* deviation) const;

  const Member& member_;
  double spending_;
};

}  // namespace firmnet
