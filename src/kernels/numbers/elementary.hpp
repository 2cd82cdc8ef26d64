// exp and log within 2 ulp, built from exactly rounded operations alone. The C library's and CUDA's differ
// in the last bit, which chaos would amplify.
#pragma once

#include "kernels/numbers/scalar.hpp"

namespace firmnet::kernels {

template <class N>
concept PlainNumber = !Traits<N>::dual;

template <class N>
FIRMNET_INLINE N abs(N x) {
  return max(x, -x);
}

template <PlainNumber N>
FIRMNET_INLINE N nearest_integer(N x) {
  const N shift(Format<RealOf<N>>::integer_shift);
  return (x + shift) - shift;
}

// x 2^k, in two halves so that an overflow or a denormal result is rounded once.
template <PlainNumber N>
FIRMNET_INLINE N times_power_of_two(N x, N k) {
  const N half = nearest_integer(k * N(0.5));
  return x * power_of_two(half) * power_of_two(k - half);
}

// c0 + c1 x + c2 x^2 + ...
template <class N, class... Rest>
FIRMNET_INLINE N polynomial(N x, double first, Rest... rest) {
  if constexpr (sizeof...(rest) == 0) {
    return N(first);
  } else {
    return fma(polynomial(x, rest...), x, N(first));
  }
}

// log 2 in two parts; the first has so few bits that its product with any exponent is exact.
inline constexpr double log_two_high = 0x1.62e4p-1;
inline constexpr double log_two_low = 1.42860682030941723212e-6;

// Beyond these, e^x is 0 or infinite.
template <class N>
inline constexpr double least_exponent = sizeof(RealOf<N>) == sizeof(double) ? -746 : -104;
template <class N>
inline constexpr double greatest_exponent = sizeof(RealOf<N>) == sizeof(double) ? 710 : 89;
inline constexpr double inverse_log_two = 1.4426950408889634074;

// e^x / 2^k, where k is the integer nearest to x / log 2.
template <PlainNumber N>
FIRMNET_INLINE N exp_mantissa(N x, N k) {
  constexpr bool wide = sizeof(RealOf<N>) == sizeof(double);
  const N r = fma(k, N(-log_two_low), fma(k, N(-log_two_high), x));
  const N square = r * r;
  // (e^r - 1 - r) / r^2 by its Taylor series, even and odd terms as two independent chains.
  N tail;
  if constexpr (wide) {
    const N even = polynomial(square, 1. / 2, 1. / 24, 1. / 720, 1. / 40320, 1. / 3628800, 1. / 479001600);
    const N odd = polynomial(square, 1. / 6, 1. / 120, 1. / 5040, 1. / 362880, 1. / 39916800, 1. / 6227020800);
    tail = fma(odd, r, even);
  } else {
    tail = fma(polynomial(square, 1. / 6, 1. / 120, 1. / 5040), r, polynomial(square, 1. / 2, 1. / 24, 1. / 720));
  }
  return fma(tail, square, r) + N(1);
}

// log(2^exponent (1 + f)), for 1 + f between sqrt(1/2) and sqrt(2).
template <PlainNumber N>
FIRMNET_INLINE N log_of_parts(N exponent, N f) {
  // log(1 + f) = 2 atanh(s) = f - s (f - 2 s^2 / 3 - 2 s^4 / 5 - ...), with s = f / (2 + f).
  const N s = f / (N(2) + f);
  const N square = s * s;
  N series;
  if constexpr (sizeof(RealOf<N>) == sizeof(double)) {
    const N fourth = square * square;
    series = fma(polynomial(fourth, 2. / 5, 2. / 9, 2. / 13, 2. / 17, 2. / 21), square,
                 polynomial(fourth, 2. / 3, 2. / 7, 2. / 11, 2. / 15, 2. / 19));
  } else {
    series = polynomial(square, 2. / 3, 2. / 5, 2. / 7, 2. / 9);
  }
  const N correction = fma(s, fma(series, square, -f), exponent * N(log_two_low));
  return fma(exponent, N(log_two_high), f) + correction;
}

// These two serve any argument, at the price of more instructions.
template <PlainNumber N>
FIRMNET_INLINE N exp_in_lanes(N x) {
  const N bounded = min(N(greatest_exponent<N>), max(N(least_exponent<N>), x));
  const N k = nearest_integer(bounded * N(inverse_log_two));
  return times_power_of_two(exp_mantissa(bounded, k), k);
}

template <PlainNumber N>
FIRMNET_INLINE N log_in_lanes(N x) {
  using F = Format<RealOf<N>>;
  const auto denormal = x < N(F::smallest_normal);
  N exponent;
  const N f = split(select(denormal, x * N(0x1p64), x), exponent) - N(1);
  const N finite = log_of_parts(select(denormal, exponent - N(64), exponent), f);
  const N infinity(F::infinity);
  const N not_positive = select(x == N(0), -infinity, N(__builtin_nan("")));
  return select(x > N(0), select(x < infinity, finite, x), not_positive);
}

// These give the same bits, but branch around the extremes.
template <PlainNumber N>
FIRMNET_INLINE N exp(N x) {
  if constexpr (std::floating_point<N>) {
    using F = Format<N>;
    using Bits = typename F::Bits;
    const N shifted = x * N(inverse_log_two) + F::integer_shift;
    const N k = shifted - F::integer_shift;
    const N mantissa = exp_mantissa(x, k);
    if (__builtin_expect(std::fabs(x) < N(greatest_exponent<N> - 10), 1))
      return raw_add_to_exponent<N, Bits>(mantissa, shifted);
    return x > N(greatest_exponent<N>) ? F::infinity
           : x < N(least_exponent<N>)  ? N(0)
                                       : times_power_of_two(mantissa, k);
  } else {
    const N shift(Format<RealOf<N>>::integer_shift);
    const N shifted = x * N(inverse_log_two) + shift;
    constexpr double ordinary = greatest_exponent<N> - 10;
    if (__builtin_expect(N::all(lanes_below(x * x, N(ordinary * ordinary))), 1))
      return add_to_exponent(exp_mantissa(x, shifted - shift), shifted);
    return exp_in_lanes(x);
  }
}

template <PlainNumber N>
FIRMNET_INLINE N log(N x) {
  if constexpr (std::floating_point<N>) {
    using F = Format<N>;
    using Bits = typename F::Bits;
    const Bits least = same_bits<Bits>(F::smallest_normal);
    if (__builtin_expect(same_bits<Bits>(x) - least < same_bits<Bits>(F::infinity) - least, 1)) {
      N exponent;
      const N f = split(x, exponent) - N(1);
      return log_of_parts(exponent, f);
    }
  } else {
    using F = Format<RealOf<N>>;
    if (__builtin_expect(N::all(lanes_below(N(F::smallest_normal), x) & lanes_below(x, N(F::infinity))), 1)) {
      N exponent;
      const N f = split(x, exponent) - N(1);
      return log_of_parts(exponent, f);
    }
  }
  return log_in_lanes(x);
}

template <class N>
FIRMNET_INLINE N pow(N x, N exponent) {
  return exp(exponent * log(x));
}

// (a - b) / (a + b), and 0 where both are 0.
template <class N>
FIRMNET_INLINE N relative_gap(N a, N b) {
  return (a - b) / max(N(Format<RealOf<N>>::smallest_normal), a + b);
}

}  // namespace firmnet::kernels
