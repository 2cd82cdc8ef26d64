// Two SIMD packs that act as one of twice the width. A firm's sums and its exp and log are long chains, and a core
// that is given two at once fills the waits of one with the other. They also share each link's index.
#pragma once

#include "kernels/cpu/pack.hpp"

namespace firmnet::kernels {
namespace FIRMNET_ISA {

template <class Half>
struct TwinMask {
  Half low, high;

  friend FIRMNET_INLINE TwinMask operator&&(TwinMask a, TwinMask b) { return {a.low && b.low, a.high && b.high}; }
  friend FIRMNET_INLINE TwinMask operator||(TwinMask a, TwinMask b) { return {a.low || b.low, a.high || b.high}; }
};

template <class Real>
struct Twin {
  using Half = Pack<Real>;
  using Mask = TwinMask<typename Half::Mask>;
  static constexpr int lanes = 2 * Half::lanes;

  Half low, high;

  Twin() = default;
  FIRMNET_INLINE Twin(Half first, Half second) : low(first), high(second) {}
  template <class Constant>
  requires std::is_arithmetic_v<Constant> FIRMNET_INLINE explicit Twin(Constant constant)
      : low(constant), high(constant) {}

  static FIRMNET_INLINE Twin load(const Real* from) { return {Half::load(from), Half::load(from + Half::lanes)}; }
  FIRMNET_INLINE void store(Real* to) const {
    low.store(to);
    high.store(to + Half::lanes);
  }

  friend FIRMNET_INLINE Twin operator-(Twin a) { return {-a.low, -a.high}; }
  friend FIRMNET_INLINE Twin operator+(Twin a, Twin b) { return {a.low + b.low, a.high + b.high}; }
  friend FIRMNET_INLINE Twin operator-(Twin a, Twin b) { return {a.low - b.low, a.high - b.high}; }
  friend FIRMNET_INLINE Twin operator*(Twin a, Twin b) { return {a.low * b.low, a.high * b.high}; }
  friend FIRMNET_INLINE Twin operator/(Twin a, Twin b) { return {a.low / b.low, a.high / b.high}; }
  friend FIRMNET_INLINE Mask operator<(Twin a, Twin b) { return {a.low < b.low, a.high < b.high}; }
  friend FIRMNET_INLINE Mask operator>(Twin a, Twin b) { return {a.low > b.low, a.high > b.high}; }
  friend FIRMNET_INLINE Mask operator<=(Twin a, Twin b) { return {a.low <= b.low, a.high <= b.high}; }
  friend FIRMNET_INLINE Mask operator>=(Twin a, Twin b) { return {a.low >= b.low, a.high >= b.high}; }
  friend FIRMNET_INLINE Mask operator==(Twin a, Twin b) { return {a.low == b.low, a.high == b.high}; }

  friend FIRMNET_INLINE Twin select(Mask condition, Twin yes, Twin no) {
    return {select(condition.low, yes.low, no.low), select(condition.high, yes.high, no.high)};
  }
  friend FIRMNET_INLINE bool any_above(Twin a, Twin b) { return any_above(a.low, b.low) || any_above(a.high, b.high); }
  friend FIRMNET_INLINE auto lanes_below(Twin a, Twin b) {
    return lanes_below(a.low, b.low) & lanes_below(a.high, b.high);
  }
  static FIRMNET_INLINE bool all(typename Half::Flags flags) { return Half::all(flags); }
  friend FIRMNET_INLINE bool all_equal(Twin a, Twin b) { return all_equal(a.low, b.low) && all_equal(a.high, b.high); }
  friend FIRMNET_INLINE Twin min(Twin a, Twin b) { return {min(a.low, b.low), min(a.high, b.high)}; }
  friend FIRMNET_INLINE Twin max(Twin a, Twin b) { return {max(a.low, b.low), max(a.high, b.high)}; }
  friend FIRMNET_INLINE Twin fma(Twin a, Twin b, Twin c) {
    return {fma(a.low, b.low, c.low), fma(a.high, b.high, c.high)};
  }
  friend FIRMNET_INLINE Twin sqrt(Twin x) { return {sqrt(x.low), sqrt(x.high)}; }
  friend FIRMNET_INLINE Twin power_of_two(Twin k) { return {power_of_two(k.low), power_of_two(k.high)}; }
  friend FIRMNET_INLINE Twin split(Twin x, Twin& exponent) {
    return {split(x.low, exponent.low), split(x.high, exponent.high)};
  }
  friend FIRMNET_INLINE Twin times_power_of_two(Twin x, Twin k) {
    return {times_power_of_two(x.low, k.low), times_power_of_two(x.high, k.high)};
  }
  friend FIRMNET_INLINE Twin add_to_exponent(Twin x, Twin shifted) {
    return {add_to_exponent(x.low, shifted.low), add_to_exponent(x.high, shifted.high)};
  }
  friend FIRMNET_INLINE Real lane_of(Twin x, int lane) {
    return lane_of(lane < Half::lanes ? x.low : x.high, lane % Half::lanes);
  }
  friend FIRMNET_INLINE void set_lane(Twin& x, int lane, Real value) {
    set_lane(lane < Half::lanes ? x.low : x.high, lane % Half::lanes, value);
  }
};

}  // namespace FIRMNET_ISA

template <class R>
struct Traits<FIRMNET_ISA::Twin<R>> {
  using Real = R;
  using Plain = FIRMNET_ISA::Twin<R>;
  static constexpr bool dual = false;
};

}  // namespace firmnet::kernels
