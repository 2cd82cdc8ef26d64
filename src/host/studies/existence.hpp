// `firmnet equilibrium`: one equilibrium, and where in a sweep one exists.
#pragma once

#include "host/ensemble/ensemble.hpp"
#include "host/report/plot.hpp"
#include "host/support/json.hpp"

namespace firmnet {

Json equilibrium_json(const EquilibriumResult& found);

// For each sweep point.
std::vector<bool> equilibrium_exists(const Ensemble& ensemble);

// For a sweep of one or two axes; no cells otherwise.
Map existence_map(const Experiment& experiment, const std::vector<bool>& exists);

}  // namespace firmnet
