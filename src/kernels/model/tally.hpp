// Sums and maxima over firms, in the one order that every machine follows: firm i goes to strand i mod 32,
// each strand adds its firms in order, and the strands fold in halves as a warp's shuffles do.
#pragma once

#include "kernels/model/view.hpp"

namespace firmnet::kernels {

inline constexpr int strands = 32;

template <class N, int Sums, int Maxima = 0>
struct Tally {
  using Number = N;
  template <class Other>
  using Of = Tally<Other, Sums, Maxima>;
  static constexpr int size = Sums + Maxima;

  N entry[size];

  static FIRMNET_INLINE Tally empty() {
    Tally tally;
    FIRMNET_UNROLL
    for (int k = 0; k < size; ++k) tally.entry[k] = k < Sums ? N(0) : N(-Format<RealOf<N>>::infinity);
    return tally;
  }
  FIRMNET_INLINE void absorb(const Tally& other) {
    FIRMNET_UNROLL
    for (int k = 0; k < size; ++k) entry[k] = k < Sums ? entry[k] + other.entry[k] : max(entry[k], other.entry[k]);
  }
};

template <class Phase, class Firm>
FIRMNET_INLINE auto tally_strand(Firm firm, int strand) {
  auto tally = decltype(Phase::term(firm))::empty();
  for (firm.id = strand; firm.id < firm.layout.firms; firm.id += strands) tally.absorb(Phase::term(firm));
  return tally;
}

template <class T>
FIRMNET_INLINE T fold_strands(T (&partial)[strands]) {
  for (int half = strands / 2; half > 0; half /= 2) {
    for (int strand = 0; strand < half; ++strand) partial[strand].absorb(partial[strand + half]);
  }
  return partial[0];
}

}  // namespace firmnet::kernels
