// What simpler methods say of a scenario, step by step and with no dynamics.
#pragma once

#include "host/scenario/plan.hpp"

namespace firmnet {

struct StaticAnswers {
  // The direct effects, with each firm's own rise in costs passed on to its price.
  Books alone;
  // Final demand passed up through the table and then capped, and costs passed down it. It is NaN from the step at
  // which more than `most_solves` linear systems would be needed.
  Books leontief;
  bool is_whole = true;

  // The member must have an equilibrium.
  StaticAnswers(const AccountPlan& plan, const Member& member, Lapse run, double most_solves);
};

}  // namespace firmnet
