// A file with a shock a row.
#pragma once

#include "host/experiment/experiment.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

Scenario read_scenario(const Grid& grid, const Experiment& experiment);

}  // namespace firmnet
