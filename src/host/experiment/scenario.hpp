// A file with a shock a row.
#pragma once

#include "host/experiment/experiment.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

// Refuses a name that is no shock's key.
kernels::ShockTarget shock_target_named(const std::string& place, const std::string& name);

Scenario read_scenario(const Grid& grid);

}  // namespace firmnet
