// Runs members of the naive model: without noise by SUNDIALS, with noise in implicit batches.
#pragma once

#include "host/analysis/outcome.hpp"
#include "kernels/cuda/algebra_module.hpp"

namespace firmnet {

// Refuses a sweep that reaches an economy with no equilibrium, or one too large for implicit noisy steps.
void check_naive(const Ensemble& ensemble);

struct NaiveMachine {
  int threads;
  const kernels::AlgebraModule* gpu;  // for noisy members; null for the CPU
  int device;
};

void run_naive(const Ensemble& ensemble, const std::vector<const Member*>& members, const NaiveMachine& machine,
               const std::atomic<bool>* cancelled, const std::function<void(std::size_t, Outcome&&)>& deliver);

}  // namespace firmnet
