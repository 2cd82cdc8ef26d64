// A SIMD number as wide as the instruction set that this file is compiled for.
//
// It is built on the compiler's vector types because SIMD libraries leave fma unfused on some targets and
// differ on min and max of NaN, and either would break the equality of bits.
#pragma once

#include "kernels/cpu/instructions.hpp"
#include "kernels/numbers/dual.hpp"

namespace firmnet::kernels {
namespace FIRMNET_ISA {

template <class Real>
struct Pack {
  using Raw = typename Vector<Real>::Raw;
  using Bits = typename Vector<Real>::Bits;
  using Mask = decltype(Raw{} < Raw{});
  static constexpr int lanes = vector_bytes / sizeof(Real);

  Raw raw;

  Pack() = default;
  FIRMNET_INLINE Pack(Raw vector) : raw(vector) {}
  template <class Constant>
  requires std::is_arithmetic_v<Constant> FIRMNET_INLINE explicit Pack(Constant constant)
      : raw(Real(constant) - Raw{}) {}

  static FIRMNET_INLINE Pack lane_numbers() {
    Raw numbers{};
    FIRMNET_UNROLL
    for (int lane = 0; lane < lanes; ++lane) numbers[lane] = Real(lane);
    return numbers;
  }
  static FIRMNET_INLINE Pack load(const Real* from) { return *reinterpret_cast<const Raw*>(from); }
  FIRMNET_INLINE void store(Real* to) const { *reinterpret_cast<Raw*>(to) = raw; }
  static FIRMNET_INLINE Pack gather(const Real* from, const Offset* offset) { return raw_gather(from, offset); }
  static FIRMNET_INLINE void gather_pairs(const Real* pairs, const Offset* offset, Pack& first, Pack& second) {
    raw_gather_pairs(pairs, offset, first.raw, second.raw);
  }
  static FIRMNET_INLINE void store_pairs(Real* pairs, Pack first, Pack second) {
    raw_store_pairs(pairs, first.raw, second.raw);
  }

  friend FIRMNET_INLINE Pack operator-(Pack a) { return -a.raw; }
  friend FIRMNET_INLINE Pack operator+(Pack a, Pack b) { return a.raw + b.raw; }
  friend FIRMNET_INLINE Pack operator-(Pack a, Pack b) { return a.raw - b.raw; }
  friend FIRMNET_INLINE Pack operator*(Pack a, Pack b) { return a.raw * b.raw; }
  friend FIRMNET_INLINE Pack operator/(Pack a, Pack b) { return a.raw / b.raw; }
  friend FIRMNET_INLINE Mask operator<(Pack a, Pack b) { return a.raw < b.raw; }
  friend FIRMNET_INLINE Mask operator>(Pack a, Pack b) { return a.raw > b.raw; }
  friend FIRMNET_INLINE Mask operator<=(Pack a, Pack b) { return a.raw <= b.raw; }
  friend FIRMNET_INLINE Mask operator>=(Pack a, Pack b) { return a.raw >= b.raw; }
  friend FIRMNET_INLINE Mask operator==(Pack a, Pack b) { return a.raw == b.raw; }

  friend FIRMNET_INLINE Pack select(Mask condition, Pack yes, Pack no) { return condition ? yes.raw : no.raw; }
  // A cheaper mask, which can only be joined with & and tested.
  using Flags = decltype(raw_below(Raw(), Raw()));
  friend FIRMNET_INLINE Flags lanes_below(Pack a, Pack b) { return raw_below(a.raw, b.raw); }
  static FIRMNET_INLINE bool all(Flags flags) { return raw_bits(flags) == (1U << lanes) - 1; }
  friend FIRMNET_INLINE bool any_above(Pack a, Pack b) { return raw_bits(lanes_below(b, a)) != 0; }
  friend FIRMNET_INLINE bool all_equal(Pack a, Pack b) { return !any_above(select(a == b, Pack(0), Pack(1)), Pack(0)); }
  friend FIRMNET_INLINE Pack min(Pack a, Pack b) { return raw_min(a.raw, b.raw); }
  friend FIRMNET_INLINE Pack max(Pack a, Pack b) { return raw_max(a.raw, b.raw); }
  friend FIRMNET_INLINE Pack fma(Pack a, Pack b, Pack c) { return raw_fma(a.raw, b.raw, c.raw); }
  friend FIRMNET_INLINE Pack sqrt(Pack x) {
    for (int lane = 0; lane < lanes; ++lane) x.raw[lane] = kernels::sqrt(x.raw[lane]);
    return x;
  }
  friend FIRMNET_INLINE Pack power_of_two(Pack k) { return raw_power_of_two<Real, Bits>(k.raw); }
  friend FIRMNET_INLINE Pack split(Pack x, Pack& exponent) { return raw_split<Real, Bits>(x.raw, exponent.raw); }
  friend FIRMNET_INLINE Pack add_to_exponent(Pack x, Pack shifted) {
    return raw_add_to_exponent<Real, Bits>(x.raw, shifted.raw);
  }
#ifdef __AVX512F__
  friend FIRMNET_INLINE Pack times_power_of_two(Pack x, Pack k) { return raw_scale(x.raw, k.raw); }
#endif
  friend FIRMNET_INLINE Real lane_of(Pack x, int lane) { return x.raw[lane]; }
  friend FIRMNET_INLINE void set_lane(Pack& x, int lane, Real value) { x.raw[lane] = value; }
};

}  // namespace FIRMNET_ISA

template <class R>
struct Traits<FIRMNET_ISA::Pack<R>> {
  using Real = R;
  using Plain = FIRMNET_ISA::Pack<R>;
  static constexpr bool dual = false;
};

}  // namespace firmnet::kernels
