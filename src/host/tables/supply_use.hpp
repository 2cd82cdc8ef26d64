// A supply table and a use table as one table of industries, under fixed product sales shares: each product's buyers
// buy from its makers in proportion to what they make (model D of Eurostat's manual).
#pragma once

#include "host/tables/evidence.hpp"

namespace firmnet {

// Whether the user has said where a supply table is.
bool gives_supply(const Experiment& hints);

// A reading for each use table whose industries' costs could add up to what a supply table says that they make.
// The supply table may also be a make table, with the industries down the side.
std::vector<Reading> paired_readings(const std::vector<const Grid*>& uses, const std::vector<const Grid*>& supplies,
                                     const Experiment& hints);

}  // namespace firmnet
