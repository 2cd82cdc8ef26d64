// Runs the stages of a phase as a pipeline: while one stage is at a firm, the next is at the firm before. No stage
// then waits for the one beside it, and passes over links, divisions and polynomials, which use
// different parts of a core, overlap.
#pragma once

#include <utility>

#include "kernels/cpu/csr_firm.hpp"
#include "kernels/machine/stages.hpp"

namespace firmnet::kernels {

template <class Firm, class Carried, class... Stages>
struct Pipeline {
  FIRMNET_INLINE void advance(Firm& /*firm*/, Index /*id*/, const Carried& /*carried*/) {}
};

template <class Firm, class Carried, class Stage, class... Later>
struct Pipeline<Firm, Carried, Stage, Later...> {
  using Result = decltype(run_stage<Stage>(std::declval<Firm>(), Carried()));

  Result result{};
  Pipeline<Firm, Result, Later...> later;

  FIRMNET_INLINE void advance(Firm& firm, Index id, const Carried& carried) {
    later.advance(firm, id - 1, result);
    if (__builtin_expect(std::size_t(id) < std::size_t(firm.layout.firms), 1)) {
      firm.id = id;
      result = run_stage<Stage>(firm, carried);
    }
  }
};

template <class... Stages, class Firm>
FIRMNET_INLINE void run_pipeline(Firm firm) {
  Pipeline<Firm, Nothing, Stages...> pipeline;
  const Index end = firm.layout.firms + Index(sizeof...(Stages) - 1);
  for (Index id = 0; id < end; ++id) pipeline.advance(firm, id, {});
}

}  // namespace firmnet::kernels
