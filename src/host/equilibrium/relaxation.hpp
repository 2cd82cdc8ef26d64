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

// The boost to productivity that an equilibrium would need, sampled as prices go from low to beyond all bounds. It is a
// search and no proof: a dip may lie between two samples, and a solution on another branch.
struct Survey {
  double least_boost = infinity;
  Vector point;           // of `Conditions`, where the boost was least
  bool is_whole = false;  // it went all the way, and the boost was clearly positive throughout
  bool is_steady = true;  // and never rose or came near 0, so that nothing suggests a dip
};
Survey survey_prices(const Economy& economy);

}  // namespace firmnet
