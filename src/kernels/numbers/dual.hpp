// A number with its derivative along one direction. At a min or max the derivative follows the branch that
// the value takes, so a step on duals gives the matrix of the cone that the state is in.
#pragma once

#include "kernels/numbers/elementary.hpp"

namespace firmnet::kernels {

template <class P>
struct Dual;

template <class P>
struct Traits<Dual<P>> {
  using Real = RealOf<P>;
  using Plain = P;
  static constexpr bool dual = true;
};

template <class P>
struct Dual {
  P value;
  P slope;

  Dual() = default;
  FIRMNET_INLINE Dual(P at, P along) : value(at), slope(along) {}
  template <class Constant>
  FIRMNET_INLINE explicit Dual(Constant constant) : value(constant), slope(0) {}

  friend FIRMNET_INLINE Dual operator-(Dual a) { return {-a.value, -a.slope}; }
  friend FIRMNET_INLINE Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.slope + b.slope}; }
  friend FIRMNET_INLINE Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.slope - b.slope}; }
  friend FIRMNET_INLINE Dual operator*(Dual a, Dual b) {
    return {a.value * b.value, fma(a.slope, b.value, a.value * b.slope)};
  }
  friend FIRMNET_INLINE Dual operator/(Dual a, Dual b) {
    const P ratio = a.value / b.value;
    return {ratio, fma(-ratio, b.slope, a.slope) / b.value};
  }
};

template <class P>
FIRMNET_INLINE P value_of(Dual<P> x) {
  return x.value;
}
template <class Mask, class P>
FIRMNET_INLINE Dual<P> select(Mask condition, Dual<P> yes, Dual<P> no) {
  return {select(condition, yes.value, no.value), select(condition, yes.slope, no.slope)};
}
template <class P>
FIRMNET_INLINE bool all_equal(Dual<P> a, Dual<P> b) {
  return all_equal(a.value, b.value) && all_equal(a.slope, b.slope);
}
template <class P>
FIRMNET_INLINE Dual<P> min(Dual<P> a, Dual<P> b) {
  return select(a.value < b.value, a, b);
}
template <class P>
FIRMNET_INLINE Dual<P> max(Dual<P> a, Dual<P> b) {
  return select(a.value > b.value, a, b);
}
template <class P>
FIRMNET_INLINE Dual<P> fma(Dual<P> a, Dual<P> b, Dual<P> c) {
  return {fma(a.value, b.value, c.value), fma(a.slope, b.value, fma(a.value, b.slope, c.slope))};
}
template <class P>
FIRMNET_INLINE Dual<P> sqrt(Dual<P> x) {
  const P root = sqrt(x.value);
  return {root, x.slope / (root + root)};
}
template <class P>
FIRMNET_INLINE Dual<P> exp(Dual<P> x) {
  const P power = exp(x.value);
  return {power, power * x.slope};
}
template <class P>
FIRMNET_INLINE Dual<P> log(Dual<P> x) {
  return {log(x.value), x.slope / x.value};
}

}  // namespace firmnet::kernels
