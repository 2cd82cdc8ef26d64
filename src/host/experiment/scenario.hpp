// A file with a shock a row.
#pragma once

#include "host/experiment/experiment.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

// Of scenario.file.
Grid scenario_sheet(const Experiment& experiment);
Scenario read_scenario(const Grid& grid, const Experiment& experiment);

// Gives a shock the duration that ends with this step.
void end_shock(Shock& shock, double last_step, const std::string& place);

// For the files of [scenario].
TextOptions scenario_text_options(const Experiment& experiment);

}  // namespace firmnet
