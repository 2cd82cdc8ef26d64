// The operations that every number type offers, for float and double. Each is exactly rounded and has one
// rule for NaN, so that SIMD packs and GPU threads can give the same bits.
#pragma once

#include <cmath>
#include <concepts>
#include <cstdint>
#include <cstring>

#include "kernels/numbers/portable.hpp"

namespace firmnet::kernels {

template <class Real>
struct Format;

template <>
struct Format<double> {
  using Bits = std::uint64_t;
  static constexpr int mantissa_bits = 52;
  static constexpr int bias = 1023;
  static constexpr double smallest_normal = 0x1p-1022;
  static constexpr double infinity = __builtin_huge_val();
  static constexpr double integer_shift = 0x1.8p52;  // adding it rounds to an integer, held in the low bits
  static constexpr Bits root_half_bits = 0x3FE6A09E667F3BCDULL;
};

template <>
struct Format<float> {
  using Bits = std::uint32_t;
  static constexpr int mantissa_bits = 23;
  static constexpr int bias = 127;
  static constexpr float smallest_normal = 0x1p-126F;
  static constexpr float infinity = __builtin_huge_valf();
  static constexpr float integer_shift = 0x1.8p23F;
  static constexpr Bits root_half_bits = 0x3F3504F3U;
};

// `Real` is the floating-point type underneath, and `Plain` the number without its derivative.
template <class Number>
struct Traits {
  using Real = Number;
  using Plain = Number;
  static constexpr bool dual = false;
};
template <class Number>
using RealOf = typename Traits<Number>::Real;
template <class Number>
using PlainOf = typename Traits<Number>::Plain;

template <class To, class From>
FIRMNET_INLINE To same_bits(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  memcpy(&to, &from, sizeof(To));
  return to;
}

// 2^k for an integer k in the normal range. `Raw` is a scalar or a compiler vector.
template <class Real, class Bits, class Raw>
FIRMNET_INLINE Raw raw_power_of_two(Raw k) {
  using F = Format<Real>;
  return same_bits<Raw>(same_bits<Bits>(k + (F::integer_shift + F::bias)) << F::mantissa_bits);
}

// x 2^k, where `shifted` is k + integer_shift and the product is normal.
template <class Real, class Bits, class Raw>
FIRMNET_INLINE Raw raw_add_to_exponent(Raw x, Raw shifted) {
  return same_bits<Raw>(same_bits<Bits>(x) + (same_bits<Bits>(shifted) << Format<Real>::mantissa_bits));
}

// Splits a positive normal x into a mantissa in [sqrt(1/2), sqrt(2)), returned, and an exponent.
template <class Real, class Bits, class Raw>
FIRMNET_INLINE Raw raw_split(Raw x, Raw& exponent) {
  using F = Format<Real>;
  using Word = typename F::Bits;
  const Bits moved = same_bits<Bits>(x) + (same_bits<Word>(Real(1)) - F::root_half_bits);
  exponent = same_bits<Raw>((moved >> F::mantissa_bits) | same_bits<Word>(Real(F::integer_shift))) -
             (F::integer_shift + F::bias);
  return same_bits<Raw>((moved & ((Word(1) << F::mantissa_bits) - 1)) + F::root_half_bits);
}

template <std::floating_point T>
FIRMNET_INLINE T select(bool condition, T yes, T no) {
  return condition ? yes : no;
}
// Whether a > b in any lane: a way to skip work that no lane needs.
template <std::floating_point T>
FIRMNET_INLINE bool any_above(T a, T b) {
  return a > b;
}
template <std::floating_point T>
FIRMNET_INLINE bool all_equal(T a, T b) {
  return a == b;
}
// min and max return their second argument on a tie or a NaN, as x86 does.
template <std::floating_point T>
FIRMNET_INLINE T min(T a, T b) {
  return a < b ? a : b;
}
template <std::floating_point T>
FIRMNET_INLINE T max(T a, T b) {
  return a > b ? a : b;
}
FIRMNET_INLINE double fma(double a, double b, double c) { return ::fma(a, b, c); }
FIRMNET_INLINE float fma(float a, float b, float c) { return ::fmaf(a, b, c); }
FIRMNET_INLINE double sqrt(double x) { return ::sqrt(x); }
FIRMNET_INLINE float sqrt(float x) { return ::sqrtf(x); }

template <std::floating_point T>
FIRMNET_INLINE T power_of_two(T k) {
  return raw_power_of_two<T, typename Format<T>::Bits>(k);
}
template <std::floating_point T>
FIRMNET_INLINE T split(T x, T& exponent) {
  return raw_split<T, typename Format<T>::Bits>(x, exponent);
}

// Builds a number lane by lane, for work that differs from one to the next.
template <std::floating_point T>
FIRMNET_INLINE T lane_of(T x, int /*lane*/) {
  return x;
}
template <std::floating_point T>
FIRMNET_INLINE void set_lane(T& x, int /*lane*/, T value) {
  x = value;
}
template <class Plain>
inline constexpr int lanes_of = sizeof(Plain) / sizeof(RealOf<Plain>);  // NOLINT(bugprone-sizeof-expression)

template <class Number>
requires(!Traits<Number>::dual) FIRMNET_INLINE Number value_of(Number x) { return x; }

}  // namespace firmnet::kernels
