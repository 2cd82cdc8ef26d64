// The smooth technologies. Both order coefficient x factor(p_j) x scale_i of input j, and both produce from
// a weighted sum of yields, so the link loops serve either. Leontief needs none of this: its factor is 1, its
// scale is the target and its production is a minimum.
#pragma once

#include "kernels/model/view.hpp"

namespace firmnet::kernels {

template <class N>
struct Ces {
  N q;

  // p^zeta, with zeta = 1 / (1 + q)
  [[nodiscard]] FIRMNET_INLINE N index_term(N price) const { return exp(log(price) / (N(1) + q)); }
  [[nodiscard]] FIRMNET_INLINE N wage_term() const { return N(1); }
  // p^(-q zeta)
  [[nodiscard]] FIRMNET_INLINE N factor(N price, N term) const { return term / price; }
  // (sum Lambda p^zeta)^q u
  template <class Firm>
  [[nodiscard]] FIRMNET_INLINE N scale(const Firm& /*firm*/, N index, N target) const {
    return pow(index, q) * target;
  }
  // An input's term, from its amount over its coefficient and over a unit common to the buyer's inputs.
  [[nodiscard]] FIRMNET_INLINE N yield(N amount) const { return exp(-log(amount) / q); }
  template <class Firm>
  [[nodiscard]] FIRMNET_INLINE N input_level(const Firm& /*firm*/, N yields, N /*coefficients*/, N unit) const {
    return unit * pow(yields, -q);
  }
};

// Only its firms are sure to have a LogScale.
template <class N>
struct CobbDouglas {
  [[nodiscard]] FIRMNET_INLINE N index_term(N price) const { return log(price); }
  [[nodiscard]] FIRMNET_INLINE N wage_term() const { return N(0); }
  [[nodiscard]] FIRMNET_INLINE N factor(N price, N /*term*/) const { return N(1) / price; }
  // prod (J p / a)^a u
  template <class Firm>
  [[nodiscard]] FIRMNET_INLINE N scale(const Firm& firm, N index, N target) const {
    return exp(index - firm[Field::LogScale]) * target;
  }
  [[nodiscard]] FIRMNET_INLINE N yield(N amount) const { return log(amount); }
  template <class Firm>
  [[nodiscard]] FIRMNET_INLINE N input_level(const Firm& firm, N yields, N coefficients, N unit) const {
    return exp(fma(coefficients, log(unit), yields + firm[Field::LogScale]));
  }
};

// The field that holds a firm's scale.
FIRMNET_INLINE Field scale_field(const Shape& shape) { return shape.leontief() ? Field::Target : Field::Scale; }

// Calls `use` with the economy's smooth technology; does nothing under Leontief.
template <class View, class Use>
FIRMNET_INLINE void with_smooth_technology(const View& view, const Use& use) {
  using N = typename View::Number;
  if (view.shape.technology == Technology::Ces) use(Ces<N>{view[Macro::Substitution]});
  if (view.shape.technology == Technology::CobbDouglas) use(CobbDouglas<N>{});
}

}  // namespace firmnet::kernels
