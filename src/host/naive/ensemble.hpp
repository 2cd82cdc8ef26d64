// Runs members of the naive model: without noise by SUNDIALS, with noise in implicit batches.
#pragma once

#include "host/ensemble/simulator.hpp"

namespace firmnet {

// Refuses a sweep that reaches an economy with no equilibrium, or one too large for implicit noisy steps.
void check_naive(const Ensemble& ensemble);

void run_naive(const Ensemble& ensemble, const std::vector<const Member*>& members, const Backend& backend,
               const std::atomic<bool>* cancelled, const std::function<void(std::size_t, Outcome&&)>& deliver);

}  // namespace firmnet
