// The shocks of an experiment and of its scenario, with their firms found in a network.
#pragma once

#include "host/network/network.hpp"

namespace firmnet {

struct TimedShock {
  static constexpr int all = -1;

  kernels::ShockTarget target;
  int firm;
  double size;
  double start, end;  // it has its full size up to end - 1
  double recovery;
  int source;  // which of its list it comes from
};

// Gives one for each firm that a shock names, itself or by its sector. `places` are the shocks', for messages.
std::vector<TimedShock> find_targets(const std::vector<Shock>& shocks, const std::vector<std::string>& places,
                                     const Network& network);

// A shock to a key that stands for others becomes one for each. Only formulas need the one to speed itself.
void spell_out_targets(std::vector<TimedShock>& shocks, const Settings& settings, bool keeps_speed);

}  // namespace firmnet
