// A member's shocks as the table that the kernels follow. layout.hpp gives its form.
#pragma once

#include <set>

#include "host/ensemble/ensemble.hpp"

namespace firmnet {

class Schedule {
 public:
  explicit Schedule(const Member& member);

  // Padded, so that members with about as many shocks have the same shape.
  std::vector<double> cells;
  std::vector<double> first_stretch;  // by firm

  // What the shocks do to a firm by themselves, before anyone reacts: both are over their equilibrium.
  struct DirectEffect {
    double productivity = 1, level = 1;

    [[nodiscard]] double loss() const { return 1 - productivity * level; }
  };
  // Calls visit(first step, last step, effect) for the runs of steps from `first` to `last` that have one.
  void direct_effects(int firm, double first, double last,
                      const std::function<void(double, double, const DirectEffect&)>& visit) const;
  // The losses' sum over firms and steps, in steps of equilibrium output.
  [[nodiscard]] double direct_loss(double first, double last) const;

  // As the kernels read it.
  [[nodiscard]] double schedule(int cell, int /*lane*/) const { return cells[cell]; }

 private:
  double add_chain(const std::vector<int>& shocks, int firm);
  void check_range(const std::set<int>& acting, int firm) const;

  const Member& member_;
  double spending_;  // the household's at equilibrium, for each unit of theta
};

// Each firm's share of the value of output at equilibrium.
std::vector<double> output_shares(const Member& member);

}  // namespace firmnet
