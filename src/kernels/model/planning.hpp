// Steps 2, 3 and 10 of docs/model.md: a firm sets its next target and posts its orders.
#pragma once

#include "kernels/model/buffers.hpp"
#include "kernels/model/technology.hpp"

namespace firmnet::kernels {

template <class Firm>
FIRMNET_INLINE auto supply_of(const Firm& firm) {
  return fma(firm[Field::Productivity], firm[Field::Level], firm[Field::OwnStock]);
}

// lambda x asked + (1 - lambda) x got
template <class Firm, class N>
FIRMNET_INLINE N forecast(const Firm& firm, N asked, N got) {
  if (firm.shape.expects_orders && firm.shape.leontief()) return asked;
  const N weight = firm[Macro::ForecastWeight];
  return fma(weight, asked, (N(1) - weight) * got);
}

// At lambda = 1 under Leontief the price itself serves, and is not stored twice.
FIRMNET_INLINE Field expected_price_field(const Shape& shape) {
  return shape.expects_orders && shape.leontief() ? Field::Price : Field::Expected;
}

// A Leontief link with stock, in units of level (I / J). Its order follows from the stock and the target, so
// the stock is the link's only state.
template <class N>
struct StockedLink {
  N held, asked;

  template <class Link>
  FIRMNET_INLINE StockedLink(const Link& link, N target) : held(link.stock_up_to(target)), asked(target - held) {}
  template <class Link>
  [[nodiscard]] FIRMNET_INLINE N order(const Link& link) const {
    return link.coefficient() * asked;
  }
  [[nodiscard]] FIRMNET_INLINE N available(N fill) const { return fma(asked, fill, held); }
};

struct StockedOrder {
  template <class Link, class N>
  FIRMNET_INLINE N operator()(const Link& link, N target) const {
    return StockedLink<N>(link, target).order(link);
  }
};

// The firm's last orders at `price` a unit, with labour at `wage`; for any shape but Leontief with stocks.
template <class Firm, class N>
FIRMNET_INLINE N cost_of_orders(const Firm& firm, Field price, N wage) {
  const N labour = firm[Field::Labour] * wage;
  const N scale = firm[scale_field(firm.shape)];
  if (firm.shape.stocks) {
    N cost = labour * scale;
    firm.suppliers([&](const auto& link) { link.update(cost, fma(link.order(), link[price], cost)); });
    return cost;
  }
  N unit_cost = labour;
  firm.suppliers([&](const auto& link) { link.update(unit_cost, fma(link.coefficient(), link[price], unit_cost)); });
  return unit_cost * scale;
}

struct ClearOrders : Phase {
  template <class Firm>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    if (firm.shape.leontief_stocks()) firm.clear_orders();
  }
};

// What a smooth technology needs of a price, once a good instead of once a link.
struct Quote : Phase {
  template <class Firm>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    // Where firms can close, this waits for the next step's shocks.
    if (firm.shape.buffers && firm.shape.substitutes && !firm.shape.capped) set_appeal(firm);
    with_smooth_technology(firm, [&](auto technology) {
      const auto term = technology.index_term(firm[Field::Price]);
      firm.set(Field::IndexTerm, term);
      firm.set(Field::Factor, technology.factor(firm[Field::Price], term));
    });
  }
};

// Returns what the last orders would cost at the new prices. Leontief stocks are brought up to date here (step
// 9), since until now those orders had to be recoverable from them.
struct ForecastCost : Phase {
  static constexpr bool runs_beside_tally = true;
  static FIRMNET_INLINE Field offered_price(const Shape& shape) { return expected_price_field(shape); }

  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE N apply(const Firm& firm) {
    const N wage = forecast(firm, N(1), firm[Macro::HireRate]);
    const Field price = expected_price_field(firm.shape);
    if (firm.shape.buffers) return draw_down_buffers(firm, price, wage);
    if (!firm.shape.leontief_stocks()) return cost_of_orders(firm, price, wage);
    const N target = firm[Field::Target];
    const N used = firm[Field::InputLevel];
    N cost = firm[Field::Labour] * wage * target;
    const auto walk = [&](const auto& stored) {
      firm.suppliers([&](const auto& link) {
        const StockedLink<N> input(link, target);
        const Offer<N> offer = link.offer(price);
        link.update(cost, fma(input.order(link), offer.price, cost));
        link.set_stock(stored(link, input.available(offer.fill) - used, input.held));
      });
    };
    if (firm.shape.keep_surplus) {
      walk([](const auto& link, N unused, N held) { return link[Field::Decay] * (unused + (link.stock() - held)); });
    } else if (firm.shape.is_uniform(Field::Decay)) {
      walk([decay = firm[Field::Decay]](const auto& /*link*/, N unused, N /*held*/) { return decay * unused; });
    } else {
      walk([](const auto& link, N unused, N /*held*/) { return link[Field::Decay] * unused; });
    }
    return cost;
  }
};

// u <- m exp((2 beta rel(revenue, cost) - 2 beta' rel(supply, demand)) / b)
struct WeighProspects : Phase {
  template <class Firm, class N>
  static FIRMNET_INLINE N apply(const Firm& firm, N cost) {
    const N demand = firm[Field::ExpectedDemand];
    const N profit = relative_gap(firm[Field::Price] * demand, cost);
    const N surplus = relative_gap(supply_of(firm), demand);
    const N push = fma(firm[Field::Beta], profit, -(firm[Field::BetaPrime] * surplus));
    return N(2) * firm[Macro::InverseReturns] * push;
  }
};

// As an input level, and before the cap.
template <class Firm, class N>
FIRMNET_INLINE N usual_target(const Firm& firm, N growth) {
  N base = firm[Field::InputLevel];
  if (firm.shape.buffers) base = max(N(firm.plain(ExtraField::Floor)), base);
  return base * exp(growth);
}

struct SetTarget : Phase {
  template <class Firm, class N>
  static FIRMNET_INLINE void apply(const Firm& firm, N growth) {
    firm.set(Field::Target, within_capacity(firm, usual_target(firm, growth)));
  }
};

template <bool AfterProduction>
struct PostOrders : Phase {
  static constexpr bool posts_orders = true;

  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    if (firm.shape.leontief_stocks()) firm.post_orders(StockedOrder());
    if (firm.shape.buffers) refill_buffers<AfterProduction>(firm);
    with_smooth_technology(firm, [&](auto technology) {
      N index = firm[Field::Labour] * technology.wage_term();
      firm.suppliers(
          [&](const auto& link) { link.update(index, fma(link.coefficient(), link[Field::IndexTerm], index)); });
      const N scale = technology.scale(firm, index, firm[Field::Target]);
      firm.set(Field::Scale, scale);
      if (!firm.shape.stocks) return;
      firm.suppliers([&](const auto& link) {
        link.set_order(max(N(0), link.coefficient() * link[Field::Factor] * scale - link.stock()));
      });
    });
  }
};

}  // namespace firmnet::kernels
