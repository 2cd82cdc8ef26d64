// Proofs that an economy has no equilibrium. Each is enough, and none is necessary.
#pragma once

#include <optional>

#include "host/equilibrium/economy.hpp"

namespace firmnet {

// A firm whose good reaches the household by no chain of buyers has no revenue. Returns -1 if there is none.
int firm_without_demand(const Economy& economy);

// Why productivity is too low for any equilibrium, if a bound shows that it is.
std::optional<std::string> proof_of_low_productivity(const Economy& economy);

}  // namespace firmnet
