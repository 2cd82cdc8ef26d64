// What the shocks do by themselves, before anyone reacts.
#pragma once

#include "host/ensemble/rest_accounts.hpp"
#include "host/ensemble/schedule.hpp"

namespace firmnet {

// All are over their equilibrium.
struct DirectEffect {
  double productivity = 1, level = 1;
  double cap = infinity;              // on the level, by capacity or by labour
  double household = 1, outside = 1;  // the orders of each
  double import_price = 1;
  double until = 0;  // the last step for which it holds

  [[nodiscard]] double loss() const { return 1 - productivity * level; }
};

// Whether the model or the rules still read what such a shock changes.
bool is_heeded(const Member& member, kernels::ShockTarget target);

class DirectEffects {
 public:
  // The member must have an equilibrium, and outlive this.
  DirectEffects(const Member& member, double last_step);

  const RestAccounts accounts;

  // Brings `now` up to a step, and returns the last for which it holds. Steps must ascend.
  double move_to(double step);
  std::vector<DirectEffect> now;  // by firm

  // The sum over firms and the steps from this one on, in steps of equilibrium output.
  [[nodiscard]] double loss(double first_step);

 private:
  struct Cursors {
    double own, household;
  };
  // What a chain of the schedule gives in one step.
  struct Factors {
    double productivity, capacity, preference, labour, appetite, outside_orders, import_price, until;
    Cursors cursors;
  };

  [[nodiscard]] Cursors first_cursors(int firm) const;
  [[nodiscard]] Factors factors_at(Cursors cursors, double step) const;
  DirectEffect effect_at(int firm, Cursors& cursors, double step);
  void sum_preferences();

  const Member& member_;
  double last_step_;
  Schedule schedule_;
  OpenEconomy open_;
  std::set<kernels::ShockTarget> heeded_;
  std::vector<Cursors> cursors_;
  double until_ = 0;
  // The household shares out its budget, and chooses its hours, by the sum of theta. From each of these steps on, that
  // multiplies its orders by so much.
  std::map<double, double> rescaling_;
  // The latest, which the next firm may share.
  std::array<double, 3> asked_{};
  Factors latest_{};
};

}  // namespace firmnet
