// Sums and maxima over firms, in the one order that every machine follows: firm i goes to strand i mod 32,
// each strand adds its firms in order, and the strands fold in halves as a warp's shuffles do.
#pragma once

#include <utility>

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

  static FIRMNET_INLINE N nothing(int k) { return k < Sums ? N(0) : N(-Format<RealOf<N>>::infinity); }
  static FIRMNET_INLINE N combine(int k, N earlier, N later) {
    return k < Sums ? earlier + later : max(earlier, later);
  }

  static FIRMNET_INLINE Tally empty() { return empty(Entries()); }
  FIRMNET_INLINE void absorb(const Tally& other) { absorb(other, Entries()); }

 private:
  using Entries = std::make_integer_sequence<int, size>;

  template <int... K>
  static FIRMNET_INLINE Tally empty(std::integer_sequence<int, K...> /*entries*/) {
    return {{nothing(K)...}};
  }
  template <int... K>
  FIRMNET_INLINE void absorb(const Tally& other, std::integer_sequence<int, K...> /*entries*/) {
    ((entry[K] = combine(K, entry[K], other.entry[K])), ...);
  }
};

}  // namespace firmnet::kernels
