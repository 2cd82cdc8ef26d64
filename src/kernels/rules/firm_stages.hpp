// The firms' phases, cut at each decision. A decision's usual value is left in a row, where a rule may replace it
// before the next stage reads it. With no rule the arithmetic is that of the whole phase.
#pragma once

#include "kernels/model/exchange.hpp"
#include "kernels/model/production.hpp"
#include "kernels/model/shocks.hpp"
#include "kernels/rules/operations.hpp"

namespace firmnet::kernels {

template <unsigned Stage, class Inner>
struct When : Inner {
  static constexpr unsigned cued_by = Stage;

  template <class Firm, class... Carried>
  static FIRMNET_INLINE auto apply(const Firm& firm, const Carried&... carried) {
    using Result = decltype(Inner::apply(firm, carried...));
    if (firm.cue.has(Stage)) return Inner::apply(firm, carried...);
    return Result();
  }
};

// What formulas read after shocks: each instruction is `a` times the shocks to its target. It must come before the
// model's own phase, which moves the cursor on.
template <class View, class Extra, class P = typename View::Plain>
FIRMNET_INLINE void shock_inputs(const View& view, Extra cursor, Extra holds_until) {
  const P step = view.plain(Macro::Step) + P(1);
  if (view.shape.schedule == 0 || view.cue.count == 0 || !any_above(step, view.plain(holds_until))) return;
  FIRMNET_KEEP_ROLLED
  for (int k = 0; k < view.cue.count; ++k) {
    const Instruction in = view.cue.code[k];
    P factor(1);
    for (int lane = 0; lane < lanes_of<P>; ++lane) {
      const auto own =
          effect_in_lane(view, lane, ShockTarget(in.literal), lane_of(step, lane), lane_of(view.plain(cursor), lane));
      set_lane(factor, lane, own.factor);
    }
    view.set(in.result, typename View::Number(value_of(view[in.a]) * factor));
  }
}

struct ShockInputs : Phase {
  template <class Firm>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    shock_inputs(firm, ExtraField::Cursor, ExtraField::HoldsUntil);
  }
};

struct TakeCapacity : Phase {
  template <class Firm>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    firm.set(ExtraField::Ceiling, flat_at_zero(ceiling_of(firm, firm[firm.cue[RuleField::Given]])));
    if (firm.shape.buffers) set_appeal(firm);
  }
};

// Both costs have the same row.
template <class Inner>
struct KeepCost : Inner {
  static constexpr bool is_heavy = true;

  template <class Firm>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    firm.set(firm.cue[RuleField::Cost], Inner::apply(firm));
  }
};

struct Aim : Phase {
  template <class Firm>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    firm.set(Field::Target, usual_target(firm, WeighProspects::apply(firm, firm[firm.cue[RuleField::Cost]])));
  }
};

// Rules know the target as a level, and the model as an input level.
struct LogTarget : Phase {
  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE N apply(const Firm& firm) {
    const bool shows = firm.cue.has(stage::ShowTarget);
    if (!shows && !firm.cue.has(stage::TakeTarget)) return N(0);
    return (shows ? firm[Macro::Returns] : firm[Macro::InverseReturns]) *
           log(shows ? firm[Field::Target] : firm[firm.cue[RuleField::Given]]);
  }
};

struct ConvertTarget : Phase {
  template <class Firm, class N>
  static FIRMNET_INLINE void apply(const Firm& firm, N logarithm) {
    const bool shows = firm.cue.has(stage::ShowTarget);
    if (!shows && !firm.cue.has(stage::TakeTarget)) return;
    const N converted = flat_at_zero(exp(logarithm));
    shows ? firm.set(firm.cue[RuleField::Given], converted) : firm.set(Field::Target, converted);
  }
};

struct CapAndOrder : PostOrders<true> {
  template <class Firm>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    ObeyCapacity::apply(firm);
    PostOrders<true>::apply(firm);
  }
};

struct Market : Phase {
  static constexpr bool is_heavy = true;

  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    if (firm.cue.has(stage::Count)) demand_of_firms(firm);
    if (firm.cue.has(stage::Shop)) firm.set(Field::HouseholdDemand, usual_household_demand(firm));
    // From here on, orders from outside are like those of firms.
    if (firm.cue.has(stage::AddOutside))
      firm.set(Field::FirmDemand, firm[Field::FirmDemand] + firm[firm.cue[RuleField::Given]]);
    if (!firm.cue.has(stage::Ration)) return;
    renew_decay(firm);
    post_offer(firm, fill_rate(supply_of(firm), firm[Field::FirmDemand], firm[Field::HouseholdDemand]));
  }
};

struct Trading : Phase {
  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    const Trade<N> trade = trade_of(firm);
    if (firm.cue.has(stage::ShowTrade)) {
      firm.set(firm.cue[RuleField::Demand], trade.demand);
      firm.set(firm.cue[RuleField::Consumed], trade.consumed);
      firm.set(firm.cue[RuleField::Sales], trade.sales);
    }
    if (firm.cue.has(stage::Haggle))
      firm.set(Field::Move, N(-2) * pressure_on_price(firm, trade, firm[firm.cue[RuleField::Cost]]));
    if (firm.cue.has(stage::Close)) close_market(firm, trade, firm[Field::Move] - firm[Macro::WageRise]);
  }
};

// A link can read only the model's own rows of its other end, so what is to be summed is posted in one that is idle.
struct PostForLinks : Phase {
  template <class Firm>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    const auto posted = firm[firm.cue.code->a];
    firm.cue.has(stage::ThroughMove) ? firm.set(Field::Move, posted) : firm.set(Field::Paid, posted);
  }
};

struct SumLinks : Phase {
  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    const Field posted = firm.cue.has(stage::ThroughMove) ? Field::Move : Field::Paid;
    N total(0);
    const auto add = [&](const auto& link) { link.update(total, fma(link.coefficient(), link[posted], total)); };
    firm.cue.has(stage::OfCustomers) ? firm.customers(add) : firm.suppliers(add);
    firm.set(firm.cue.code->result, total);
  }
};

}  // namespace firmnet::kernels
