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

template <PlainNumber N>
FIRMNET_INLINE N exp(N x) {
  constexpr bool wide = sizeof(RealOf<N>) == sizeof(double);
  const N bounded = min(N(wide ? 710 : 89), max(N(wide ? -746 : -104), x));
  const N k = nearest_integer(bounded * N(1.4426950408889634074));
  const N r = fma(k, N(-log_two_low), fma(k, N(-log_two_high), bounded));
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
  return times_power_of_two(fma(tail, square, r) + N(1), k);
}

template <PlainNumber N>
FIRMNET_INLINE N log(N x) {
  using F = Format<RealOf<N>>;
  const auto denormal = x < N(F::smallest_normal);
  N exponent;
  const N f = split(select(denormal, x * N(0x1p64), x), exponent) - N(1);
  exponent = select(denormal, exponent - N(64), exponent);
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
  const N finite = fma(exponent, N(log_two_high), f) + correction;
  const N infinity(F::infinity);
  const N not_positive = select(x == N(0), -infinity, N(__builtin_nan("")));
  return select(x > N(0), select(x < infinity, finite, x), not_positive);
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
