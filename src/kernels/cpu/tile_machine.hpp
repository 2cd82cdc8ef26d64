// Runs the phases with a member in each SIMD lane.
#pragma once

#include "kernels/cpu/blocks.hpp"
#include "kernels/cpu/kernel_set.hpp"
#include "kernels/cpu/pack.hpp"

namespace firmnet::kernels::FIRMNET_ISA {

template <class Real>
struct TileMemory {
  Real* data;

  [[nodiscard]] FIRMNET_INLINE TileMemory from(int row) const { return {at(row)}; }
  [[nodiscard]] FIRMNET_INLINE TileMemory past(int row, Index scaled_partner) const {
    Real* first = at(row);
    // Hides how the pointer was made, or GCC folds the row back into every gathered address.
    asm("" : "+r"(first));
    return {first + scaled_partner};
  }
  [[nodiscard]] FIRMNET_INLINE Pack<Real> load(Index row) const { return Pack<Real>::load(at(row)); }
  [[nodiscard]] FIRMNET_INLINE Pack<Real> shared(Index row) const { return load(row); }
  FIRMNET_INLINE void store(Index row, Pack<Real> value) const { value.store(at(row)); }
  [[nodiscard]] FIRMNET_INLINE Real* at(Index row) const { return data + row * Pack<Real>::lanes; }
};

template <class N>
class TileMachine {
 public:
  using Number = N;
  using Real = RealOf<N>;
  using Block = Tile<Real>;

  explicit TileMachine(const Block& tile) : tile_(tile) {}
  [[nodiscard]] bool shocked() const { return tile_.shape.shocked(); }
  [[nodiscard]] bool recording() const { return tile_.shape.recording; }

  template <class... Stages>
  __attribute__((noinline, flatten)) void firms() const {
    run_in_blocks<1, Stages...>(first_firm());
  }

  template <class Phase>
  __attribute__((noinline, flatten)) void economy() const {
    const Firm firm = first_firm();
    Phase::finish(static_cast<const Economy&>(firm), tally_firms<Phase>(firm));
  }

  template <class Phase>
  __attribute__((noinline, flatten)) void update() const {
    Phase::apply(Economy(first_firm()));
  }

 private:
  using Economy = EconomyView<N, TileMemory<Real>>;
  using Firm = CsrFirm<N, TileMemory<Real>>;

  [[nodiscard]] FIRMNET_INLINE Firm first_firm() const {
    return {{{{{{tile_.values}, {tile_.slopes}}, tile_.layout, tile_.shape}, 0}}, tile_.links};
  }

  const Block& tile_;
};

}  // namespace firmnet::kernels::FIRMNET_ISA
