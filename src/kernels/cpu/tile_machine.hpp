// Runs the phases with a member in each SIMD lane.
#pragma once

#include "kernels/cpu/kernel_set.hpp"
#include "kernels/cpu/pack.hpp"
#include "kernels/cpu/pipeline.hpp"
#include "kernels/rules/operations.hpp"

namespace firmnet::kernels::FIRMNET_ISA {

template <class P>
struct TileMemory {
  using Real = RealOf<P>;

  Real* data;

  [[nodiscard]] FIRMNET_INLINE TileMemory from(int row) const { return {at(row)}; }
  [[nodiscard]] FIRMNET_INLINE TileMemory past(int row, Index partner_bytes) const {
    Real* first = at(row);
    // Hides how the pointer was made, or GCC folds the row back into every gathered address.
    asm("" : "+r"(first));
    return {bytes_past(first, partner_bytes)};
  }
  [[nodiscard]] FIRMNET_INLINE P load(Index row) const { return P::load(at(row)); }
  [[nodiscard]] FIRMNET_INLINE P shared(Index row) const { return load(row); }
  [[nodiscard]] FIRMNET_INLINE Real in_lane(int row, int lane) const { return at(row)[lane]; }
  FIRMNET_INLINE void store(Index row, P value) const { value.store(at(row)); }
  [[nodiscard]] FIRMNET_INLINE Real* at(Index row) const { return data + row * P::lanes; }
};

template <class N, bool Papers, class Cueing = NoCue>
class TileMachine {
 public:
  using Number = N;
  using Real = RealOf<N>;
  using Block = Tile<Real>;

  explicit TileMachine(const Block& tile, Cueing cue = {}) : tile_(tile), cue_(cue) {}
  [[nodiscard]] bool shocked() const { return tile_.shape.shocked(); }
  [[nodiscard]] bool recording() const { return !Papers && tile_.shape.recording; }

  template <class... Stages>
  FIRMNET_ROUTINE void firms() const {
    run_pipeline<Stages...>(cue_.on(first_firm()));
  }

  FIRMNET_ROUTINE void formulas() const { run_formulas_in_blocks<1>(cue_.on(first_firm())); }

  template <class Phase>
  FIRMNET_ROUTINE void economy() const {
    const Firm firm = first_firm();
    Phase::finish(cue_.on(static_cast<const Economy&>(firm)), tally_firms<Phase>(cue_.on(firm)));
  }

  template <class Phase>
  FIRMNET_ROUTINE void update() const {
    Phase::apply(cue_.on(Economy(first_firm())));
  }

 private:
  using Economy = EconomyView<N, TileMemory<PlainOf<N>>>;
  using Firm = CsrFirm<N, TileMemory<PlainOf<N>>>;

  [[nodiscard]] FIRMNET_INLINE Firm first_firm() const {
    return knowing_shape<Papers>(
        Firm{{{{{{tile_.values}, {tile_.slopes}}, tile_.layout, tile_.shape}, 0}}, tile_.links});
  }

  const Block& tile_;
  [[no_unique_address]] Cueing cue_;
};

}  // namespace firmnet::kernels::FIRMNET_ISA
