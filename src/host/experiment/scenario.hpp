// A file with a shock a row.
#pragma once

#include "host/experiment/experiment.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

// Refuses a name that is no shock's key.

Scenario read_scenario(const Grid& grid, const Experiment& experiment);

}  // namespace firmnet
