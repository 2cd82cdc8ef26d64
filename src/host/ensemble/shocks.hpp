// The shocks of an experiment and of its scenario, with their firms found in a network.
#pragma once

#include "host/network/directory.hpp"

namespace firmnet {

struct TimedShock {
  kernels::ShockTarget target;
  FirmSet firms;  // null for all
  double size;
  double start, end;  // it has its full size up to end - 1
  double recovery;
  int source;               // which of its list it comes from
  bool is_implied = false;  // by one to a key that stands for several

  [[nodiscard]] bool hits(int firm) const { return !firms || std::ranges::binary_search(*firms, firm); }
};

// `places` are the shocks', for messages.
std::vector<TimedShock> find_targets(const std::vector<Shock>& shocks, const std::vector<std::string>& places,
                                     const Directory& directory);

// A shock to a key that stands for others becomes one for each. Only formulas need the one to speed itself.
void spell_out_targets(std::vector<TimedShock>& shocks, const Settings& settings, bool keeps_speed);

}  // namespace firmnet
