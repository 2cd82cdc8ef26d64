// Runs each stage of a phase over a block of firms before the next starts. Gathers fill a core's queues, so nothing
// overlaps with them, and the other stages do best in short loops of their own.
#pragma once

#include "kernels/cpu/csr_firm.hpp"
#include "kernels/machine/stages.hpp"

namespace firmnet::kernels {

inline constexpr Index block_length = 16;

// A block is up to `block_length` vectors of `Stride` firms.
template <int Stride, class Stage, class... Later, class Firm, class Carried>
FIRMNET_INLINE void run_block(Firm& firm, Index first, Index count, const Carried* carried) {
  decltype(run_stage<Stage>(firm, *carried)) results[block_length];
  for (Index k = 0; k < count; ++k) {
    firm.id = first + k * Stride;
    results[k] = run_stage<Stage>(firm, carried[k]);
  }
  if constexpr (sizeof...(Later) > 0) run_block<Stride, Later...>(firm, first, count, results);
}

template <int Stride, class... Stages, class Firm>
FIRMNET_INLINE void run_in_blocks(Firm firm) {
  const Nothing nothing[block_length];
  const Index vectors = firm.layout.firms / Stride;
  for (Index done = 0; done < vectors; done += block_length) {
    const Index count = vectors - done < block_length ? vectors - done : block_length;
    run_block<Stride, Stages...>(firm, done * Stride, count, nothing);
  }
}

}  // namespace firmnet::kernels
