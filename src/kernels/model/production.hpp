// Steps 8 and 9 of docs/model.md: a firm takes delivery, produces, and stores what is left.
#pragma once

#include "kernels/model/bottleneck.hpp"

namespace firmnet::kernels {

// Sets the input level, and returns what the firm paid.
struct TakeDelivery : Phase {
  static FIRMNET_INLINE Field offered_price(const Shape& /*shape*/) { return Field::Paid; }

  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE N apply(const Firm& firm) {
    if (firm.shape.names_limits) name_bottleneck(firm);
    if (firm.shape.buffers) return produce_from_buffers(firm);
    if (firm.shape.leontief_stocks()) return leontief_with_stocks(firm);
    const N cost = cost_of_orders(firm, Field::Paid, firm[Macro::HireRate]);
    if (firm.shape.leontief()) leontief(firm);
    with_smooth_technology(firm, [&](auto technology) {
      if (firm.shape.stocks) {
        smooth_with_stocks(firm, technology);
      } else {
        smooth(firm, technology);
      }
    });
    return cost;
  }

 private:
  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE void leontief(const Firm& firm) {
    N scarcest = firm[Macro::HireRate];
    firm.suppliers([&](const auto& link) { link.update(scarcest, min(link[Field::Fill], scarcest)); });
    firm.set(Field::InputLevel, scarcest * firm[Field::Target]);
  }

  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE N leontief_with_stocks(const Firm& firm) {
    const N target = firm[Field::Target];
    N level = target * firm[Macro::HireRate];
    N cost = firm[Field::Labour] * level;
    firm.suppliers([&](const auto& link) {
      const StockedLink<N> input(link, target);
      const Offer<N> offer = link.offer(Field::Paid);
      link.update(cost, fma(input.order(link), offer.price, cost));
      link.update(level, min(input.available(offer.fill), level));
    });
    firm.set(Field::InputLevel, level);
    return cost;
  }

  template <class Firm, class Smooth, class N = typename Firm::Number>
  static FIRMNET_INLINE void smooth(const Firm& firm, const Smooth& technology) {
    N coefficients = firm[Field::Labour];
    N yields = coefficients * firm[Macro::LabourYield];
    firm.suppliers([&](const auto& link) {
      link.update(yields, fma(link.coefficient(), link[Field::Yield], yields));
      link.update(coefficients, coefficients + link.coefficient());
    });
    firm.set(Field::InputLevel, technology.input_level(firm, yields, coefficients, firm[Field::Scale]));
  }

  // Amounts are measured in the scarcest input, so that the power -1/q cannot overflow at small q.
  template <class Firm, class Smooth, class N = typename Firm::Number>
  static FIRMNET_INLINE void smooth_with_stocks(const Firm& firm, const Smooth& technology) {
    const N scale = firm[Field::Scale];
    const auto wanted = [&](const auto& link) { return link.coefficient() * link[Field::Yield] * scale; };
    const auto amount = [&](const auto& link) {
      return fma(link.order(), link[Field::Fill], min(link.stock(), wanted(link))) / link.coefficient();
    };
    const N labour = scale * firm[Macro::HireRate];
    N unit = labour;
    firm.suppliers([&](const auto& link) { link.update(unit, min(amount(link), unit)); });
    N coefficients = firm[Field::Labour];
    N yields = coefficients * technology.yield(labour / unit);
    firm.suppliers([&](const auto& link) {
      link.update(yields, fma(link.coefficient(), technology.yield(amount(link) / unit), yields));
      link.update(coefficients, coefficients + link.coefficient());
      link.set_stock(firm.shape.keep_surplus ? link[Field::Decay] * max(N(0), link.stock() - wanted(link)) : N(0));
    });
    firm.set(Field::InputLevel, technology.input_level(firm, yields, coefficients, unit));
  }
};

// gamma <- m^b, in two stages since the two long chains run faster apart.
struct LogLevel : Phase {
  template <class Firm>
  static FIRMNET_INLINE auto apply(const Firm& firm) {
    return firm[Macro::Returns] * log(firm[Field::InputLevel]);
  }
};

struct Produce : Phase {
  template <class Firm, class N>
  static FIRMNET_INLINE void apply(const Firm& firm, N log_level) {
    N level = exp(log_level);
    // The logarithm of a stopped firm's 0 has no derivative.
    if constexpr (Traits<N>::dual) {
      if (firm.shape.buffers) level = select(level.value == PlainOf<N>(0), N(0), level);
    }
    firm.set(Field::Level, level);
  }
};

}  // namespace firmnet::kernels
