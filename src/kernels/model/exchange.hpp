// Steps 5 and 7 of docs/model.md: goods are rationed, and prices react.
#pragma once

#include "kernels/model/planning.hpp"

namespace firmnet::kernels {

// Without link state an order is coefficient x factor x scale, and the good's factor goes with its price.
template <class Firm, class N>
FIRMNET_INLINE N with_factor(const Firm& firm, N amount) {
  return firm.shape.stocks || firm.shape.leontief() ? amount : amount * firm[Field::Factor];
}

template <class Firm, class N = typename Firm::Number>
FIRMNET_INLINE N demand_of_firms(const Firm& firm) {
  if (firm.shape.leontief_stocks()) return firm.collect_orders(StockedOrder());
  N ordered(0);
  if (firm.shape.stocks) {
    firm.customers([&](const auto& link) { link.update(ordered, ordered + link.order()); });
  } else {
    const Field scale = scale_field(firm.shape);
    firm.customers([&](const auto& link) { link.update(ordered, fma(link.coefficient(), link[scale], ordered)); });
  }
  const N demand = with_factor(firm, ordered);
  firm.set(Field::FirmDemand, demand);
  return demand;
}

template <class Firm>
FIRMNET_INLINE auto usual_household_demand(const Firm& firm) {
  return firm[Macro::OrderBudget] * firm[Field::Preference] / firm[Field::Price];
}

// Stocks of inputs perish while the next step is planned, so a shock to sigma waits until that step begins.
template <class Firm>
FIRMNET_INLINE void renew_decay(const Firm& firm) {
  if (firm.shape.shocks(ShockTarget::Perishability))
    firm.set(Field::Decay, typename Firm::Number(firm.plain(ExtraField::ComingDecay)));
}

// The two demands can differ by dozens of digits, so neither is ever recovered from their sum.
template <class N>
FIRMNET_INLINE N fill_rate(N supply, N by_firms, N by_household) {
  return min(supply / (by_firms + by_household), N(1));
}

// What a firm's buyers will read of it.
template <class Firm, class N>
FIRMNET_INLINE void post_offer(const Firm& firm, N fill) {
  firm.set(Field::Fill, fill);
  firm.set(Field::Paid, with_factor(firm, fill * firm[Field::Price]));
  // With stocks, buyers need the factor itself, and its own row changes while they still read it.
  with_smooth_technology(firm, [&](auto technology) {
    firm.set(Field::Yield, firm.shape.stocks ? firm[Field::Factor] : technology.yield(fill * firm[Field::Factor]));
  });
}

struct Ration : Phase {
  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    renew_decay(firm);
    const N by_household = usual_household_demand(firm);
    // Read before the walk over the links, after which a GPU must find the firm's record again.
    const N supply = supply_of(firm);
    const N fill = fill_rate(supply, demand_of_firms(firm), by_household);
    firm.set(Field::HouseholdDemand, by_household);
    post_offer(firm, fill);
  }
};

template <class N>
struct Trade {
  N supply, demand, consumed, sales;
};

template <class Firm, class N = typename Firm::Number>
FIRMNET_INLINE Trade<N> trade_of(const Firm& firm) {
  const N fill = firm[Field::Fill];
  const N consumed = firm[Field::HouseholdDemand] * fill * firm[Macro::Afford];
  return {supply_of(firm), firm[Field::FirmDemand] + firm[Field::HouseholdDemand], consumed,
          fma(firm[Field::FirmDemand], fill, consumed)};
}

// The usual move of a price in money is -2 times this: alpha rel(supply, demand) + alpha' rel(revenue, cost)
template <class Firm, class N>
FIRMNET_INLINE N pressure_on_price(const Firm& firm, const Trade<N>& trade, N cost) {
  const N profit = relative_gap(firm[Field::Price] * trade.sales, cost);
  return fma(firm[Field::Alpha], relative_gap(trade.supply, trade.demand), firm[Field::AlphaPrime] * profit);
}

// `move` is that of the price in wages.
template <class Firm, class N>
FIRMNET_INLINE void close_market(const Firm& firm, const Trade<N>& trade, N move) {
  firm.set(Field::Move, firm.shape.buffers && firm.shape.capped ? select(is_closed(firm), N(0), move) : move);
  firm.set(Field::OwnStock, firm[Field::Decay] * max(N(0), trade.supply - trade.sales));
  firm.set(Field::ExpectedDemand, forecast(firm, trade.demand, trade.sales));
  ClearOrders::apply(firm);
  if (!firm.shape.recording) return;
  firm.set(Field::Supply, trade.supply);
  firm.set(Field::Demand, trade.demand);
  firm.set(Field::Sales, trade.sales);
  firm.set(Field::Consumed, trade.consumed);
}

struct Sell : Phase {
  template <class Firm, class N>
  static FIRMNET_INLINE void apply(const Firm& firm, N cost) {
    const Trade<N> trade = trade_of(firm);
    close_market(firm, trade, fma(N(-2), pressure_on_price(firm, trade, cost), -firm[Macro::WageRise]));
  }
};

struct Reprice : Phase {
  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    const N price = firm[Field::Price] * exp(firm[Field::Move]);
    firm.set(Field::Price, price);
    if (expected_price_field(firm.shape) == Field::Price) return;
    firm.set(Field::Expected, with_factor(firm, price * forecast(firm, N(1), firm[Field::Fill])));
  }
};

}  // namespace firmnet::kernels
