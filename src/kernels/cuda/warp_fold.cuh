// Folds the strands of a tally, which a warp's lanes hold, in the order of tally.hpp. The first lane gets the result.
#pragma once

#include "kernels/cuda/gathering.cuh"
#include "kernels/cuda/threads.cuh"
#include "kernels/model/tally.hpp"

namespace firmnet::kernels {

inline constexpr unsigned whole_warp = 0xFFFFFFFFU;

template <std::floating_point Real>
__device__ Real from_lane_across(Real x, int distance) {
  return __shfl_xor_sync(whole_warp, x, distance);
}
template <class Real>
__device__ Dual<Real> from_lane_across(Dual<Real> x, int distance) {
  return {from_lane_across(x.value, distance), from_lane_across(x.slope, distance)};
}

// Folds four entries of one kind at the price of two: after a fold half of the lanes would idle, so they take over
// half of the entries. Entry k ends in lane 8 k.
template <class N, class Combine>
__device__ __forceinline__ N fold_four(N a, N b, N c, N d, int lane, const Combine& combine) {
  const auto fold_two = [&](N first, N second, int half) {
    const bool upper = (lane & half) != 0;
    const N other = from_lane_across(select(upper, first, second), half);
    return combine(select(upper, other, first), select(upper, second, other));
  };
  N total = fold_two(fold_two(a, c, 16), fold_two(b, d, 16), 8);
  for (int half = 4; half > 0; half /= 2) total = combine(total, from_lane_across(total, half));
  return total;
}

template <int First, int Count, class T>
__device__ __forceinline__ void fold_entries(T& tally, int lane) {
  static_assert(Count <= 4);
  using N = typename T::Number;
  N* const entry = tally.entry + First;
  const auto combine = [](N earlier, N later) { return T::combine(First, earlier, later); };
  if constexpr (Count == 1) {
    for (int half = strands / 2; half > 0; half /= 2) *entry = combine(*entry, from_lane_across(*entry, half));
  } else if constexpr (Count > 1) {
    const auto nth = [&](int k) { return entry[k < Count ? k : 0]; };
    *entry = fold_four(nth(0), nth(1), nth(2), nth(3), lane, combine);
    for (int k = 1; k < Count; ++k) entry[k] = from_lane_across(*entry, 8 * k);
  }
}

template <class N, int Sums, int Maxima>
__device__ __forceinline__ void fold_warp(Tally<N, Sums, Maxima>& tally, int lane) {
  fold_entries<0, Sums>(tally, lane);
  fold_entries<Sums, Maxima>(tally, lane);
}

// For a run of up to 2 x `half` lanes, each with one firm's term, of which `left` are this one or after it. The strands
// beyond are empty. Folding one in turns -0 into 0 and a greatest NaN into -inf, and doing so again changes nothing.
template <class T>
__device__ __forceinline__ void fold_run(T& tally, int left, int half) {
  tally.absorb(T::empty());
  FIRMNET_KEEP_ROLLED
  do {
    T other;
    FIRMNET_UNROLL
    for (int k = 0; k < T::size; ++k) other.entry[k] = __shfl_down_sync(whole_warp, tally.entry[k], half);
    if (half < left) tally.absorb(other);
    half >>= 1;
  } while (half > 0);
}

}  // namespace firmnet::kernels
