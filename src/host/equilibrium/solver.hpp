#pragma once

#include "host/equilibrium/economy.hpp"
#include "kernels/cuda/algebra_module.hpp"

namespace firmnet {

// There are two methods: relaxation, and Newton's with continuation down from a high productivity. An equilibrium is
// found only if its residual is checked, and ruled out only by a bound or by both methods. Unless `is_thorough`, an
// economy that relaxation finds far from having one is spared Newton's method, and is not ruled out.
Equilibrium solve_equilibrium(const Economy& economy, bool is_thorough = false);

// The economy's own answer, unless that leaves the question open. Warns if runs would miss what this finds.
Equilibrium solve_thoroughly(const Economy& economy);

// Newton's method on many economies in step, with their linear systems solved as one dense batch. An economy
// adopts the result only if the host finds its residual small; the others are left to solve_equilibrium.
void solve_in_batches(const std::vector<const Economy*>& economies, const kernels::AlgebraModule& algebra, int device,
                      int threads);

}  // namespace firmnet
