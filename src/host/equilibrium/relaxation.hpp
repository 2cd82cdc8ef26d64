// Equilibria by repeated adjustment: each price moves to its cost, and each revenue to its sales. On a well-mixed
// network only the common scales of prices and of revenues settle slowly, and both are solved for apart, so a few dozen
// passes over the links do. On chains and rings it gives up, and Newton's method takes over.
#pragma once

#include <optional>

#include "host/algebra/sparse.hpp"
#include "host/equilibrium/economy.hpp"

namespace firmnet {

// The point of `Conditions` at which they hold to rounding, if it is reached soon.
std::optional<Vector> relax_to_equilibrium(const Economy& economy);

// Follows the boost to productivity that an equilibrium would need, as prices go from low to beyond all bounds. Gives
// the least, if it is clearly positive all the way: then there is no equilibrium.
std::optional<double> least_boost_needed(const Economy& economy);

}  // namespace firmnet
