// Each stage runs over a block of firms before the next starts. Short loops let the processor overlap the long
// chains of several firms, and a block's links stay in the first-level cache.
#pragma once

#include "kernels/cpu/csr_firm.hpp"
#include "kernels/machine/stages.hpp"

namespace firmnet::kernels {

inline constexpr int block_length = 10;

// A function of its own for each stage, since with all in one the compiler runs out of registers. The paper's
// economy, in which firms differ only in theta, gets a loop in which its shape is a constant; a product with 1 is
// exact, so the bits are the same.
template <int Stride, class Stage, class Firm, class Carried, class Result>
__attribute__((noinline, flatten)) void run_stage_on_block(const Firm& first, int count, const Carried* carried,
                                                           Result* results) {
  const auto loop = [&](const Shape& shape, bool skips_weights) {
    Firm firm = first;
    firm.shape = shape;
    firm.skips_weights = skips_weights;
    for (int k = 0; k < count; ++k, firm.id += Stride) results[k] = run_stage<Stage>(firm, carried[k]);
  };
  const Shape& shape = first.shape;
  if (worth_specialising<typename Firm::Number> && shape.is_papers()) {
    loop(shape.as_papers(), true);
  } else {
    loop(shape, false);
  }
}

// A block is up to `block_length` vectors of `Stride` firms.
template <int Stride, class Stage, class... Later, class Firm, class Carried>
FIRMNET_INLINE void run_block(const Firm& first, int count, const Carried* carried) {
  decltype(run_stage<Stage>(first, *carried)) results[block_length];
  run_stage_on_block<Stride, Stage>(first, count, carried, results);
  if constexpr (sizeof...(Later) > 0) run_block<Stride, Later...>(first, count, results);
}

template <int Stride, class... Stages, class Firm>
FIRMNET_INLINE void run_in_blocks(Firm firm) {
  const Nothing nothing[block_length];
  const int vectors = firm.layout.firms / Stride;
  for (int done = 0; done < vectors; done += block_length) {
    firm.id = Index(done) * Stride;
    run_block<Stride, Stages...>(firm, vectors - done < block_length ? vectors - done : block_length, nothing);
  }
}

}  // namespace firmnet::kernels
