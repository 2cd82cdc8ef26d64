// `firmnet equilibrium`: one equilibrium, and where in a sweep one exists.
#pragma once

#include "host/ensemble/ensemble.hpp"
#include "host/report/plot.hpp"
#include "host/support/json.hpp"

namespace firmnet {

Json equilibrium_json(const EquilibriumResult& found);

enum class Existence : std::uint8_t { Exists, None, NotFound };

// For each sweep point.
std::vector<Existence> equilibrium_exists(const Ensemble& ensemble);
Json existence_json(const Experiment& experiment, const std::vector<Existence>& answers);

// For a sweep of one or two axes; no cells otherwise.
Map existence_map(const Experiment& experiment, const std::vector<Existence>& answers);

}  // namespace firmnet
