#pragma once

#include "host/equilibrium/economy.hpp"
#include "kernels/cuda/algebra_module.hpp"

namespace firmnet {

// Relaxation, if the economy allows it; then Newton's method; and if that fails,
// continuation down from a high productivity, where a solution always exists.
Equilibrium solve_equilibrium(const Economy& economy);

// Newton's method on many economies in step, with their linear systems solved as one dense batch. An economy
// adopts the result only if the host finds its residual small; the others are left to solve_equilibrium.
void solve_in_batches(const std::vector<const Economy*>& economies, const kernels::AlgebraModule& algebra, int device,
                      int threads);

}  // namespace firmnet
