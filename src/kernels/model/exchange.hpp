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

struct Ration : Phase {
  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    // Stocks of inputs perish while the next step is planned, so a shock to sigma waits until that step begins.
    if (firm.shape.shocks(ShockTarget::Perishability)) firm.set(Field::Decay, N(firm.plain(ExtraField::ComingDecay)));
    // The two demands can differ by dozens of digits, so neither is ever recovered from their sum.
    const N by_household = firm[Macro::OrderBudget] * firm[Field::Preference] / firm[Field::Price];
    const N fill = min(supply_of(firm) / (demand_of_firms(firm) + by_household), N(1));
    firm.set(Field::HouseholdDemand, by_household);
    firm.set(Field::Fill, fill);
    firm.set(Field::Paid, with_factor(firm, fill * firm[Field::Price]));
    // With stocks, buyers need the factor itself, and its own row changes while they still read it.
    with_smooth_technology(firm, [&](auto technology) {
      firm.set(Field::Yield, firm.shape.stocks ? firm[Field::Factor] : technology.yield(fill * firm[Field::Factor]));
    });
  }
};

// p <- p exp(-2 alpha rel(supply, demand) - 2 alpha' rel(revenue, cost)) / w
struct Sell : Phase {
  template <class Firm, class N>
  static FIRMNET_INLINE void apply(const Firm& firm, N cost) {
    const N fill = firm[Field::Fill];
    const N supply = supply_of(firm);
    const N demand = firm[Field::FirmDemand] + firm[Field::HouseholdDemand];
    const N consumed = firm[Field::HouseholdDemand] * fill * firm[Macro::Afford];
    const N sales = fma(firm[Field::FirmDemand], fill, consumed);
    const N profit = relative_gap(firm[Field::Price] * sales, cost);
    const N push = fma(firm[Field::Alpha], relative_gap(supply, demand), firm[Field::AlphaPrime] * profit);
    const N move = fma(N(-2), push, -firm[Macro::WageRise]);
    firm.set(Field::Move, firm.shape.buffers && firm.shape.capped ? select(is_closed(firm), N(0), move) : move);
    firm.set(Field::OwnStock, firm[Field::Decay] * max(N(0), supply - sales));
    firm.set(Field::ExpectedDemand, forecast(firm, demand, sales));
    ClearOrders::apply(firm);
    if (!firm.shape.recording) return;
    firm.set(Field::Supply, supply);
    firm.set(Field::Demand, demand);
    firm.set(Field::Sales, sales);
    firm.set(Field::Consumed, consumed);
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
