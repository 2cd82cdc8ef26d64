// The economy's phases, cut at each decision, and the tallies that rules add.
#pragma once

#include "kernels/model/household.hpp"
#include "kernels/model/tangent.hpp"
#include "kernels/rules/firm_stages.hpp"

namespace firmnet::kernels {

struct ScheduleInputs : Phase {
  template <class Economy>
  static FIRMNET_INLINE void apply(const Economy& economy) {
    shock_inputs(economy, ExtraMacro::Cursor, ExtraMacro::HoldsUntil);
    ScheduleShocks::apply(economy);
  }
};

struct SumLabour : Hiring {
  template <class Economy, class N>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<N, 1>& total) {
    economy.set(Macro::LabourDemand, total.entry[0]);
  }
};

struct SumBill : Phase {
  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE Tally<N, 1> term(const Firm& firm) {
    if (!firm.cue.has(stage::GivenOrders)) return Spending::term(firm);
    return {{firm[Field::Price] * firm[Field::HouseholdDemand] * firm[Field::Fill]}};
  }

  template <class Economy, class N>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<N, 1>& total) {
    const N bill = economy.cue.has(stage::GivenOrders) ? total.entry[0] : economy[Macro::OrderBudget] * total.entry[0];
    const N afford = affordable_share(economy, bill);
    economy.set(Macro::Afford, afford);
    economy.set(Macro::Tension, tension_of(economy));
    economy.set(economy.cue[RuleMacro::Spent], bill * afford);
  }
};

struct Household : Phase {
  template <class Economy, class N = typename Economy::Number>
  static FIRMNET_INLINE void apply(const Economy& economy) {
    const Cue& cue = economy.cue;
    if (cue.has(stage::Work)) economy.set(Macro::LabourSupply, usual_labour_supply(economy));
    if (cue.has(stage::Hire)) {
      const N rate = hire_rate(economy[Macro::LabourDemand], economy[Macro::LabourSupply]);
      economy.set(Macro::HireRate, rate);
      economy.set(Macro::Budget, usual_budget(economy, economy[Macro::LabourDemand], rate));
    }
    if (cue.has(stage::Await)) {
      await_exchange(economy, economy[Macro::HireRate],
                     order_budget(economy, economy[Macro::LabourSupply], economy[Macro::Budget]));
    }
    if (cue.has(stage::MoveWage)) economy.set(Macro::WageRise, usual_wage_move(economy, economy[Macro::Tension]));
    if (cue.has(stage::Save)) economy.set(Macro::Savings, usual_saved(economy, economy[cue[RuleMacro::Spent]]));
    if (cue.has(stage::Deflate))
      economy.set(Macro::Savings, in_next_wages(economy[Macro::Savings], economy[Macro::WageRise]));
    if (cue.has(stage::Pause)) pause_if_stopped(economy);
  }
};

// A move of fewer sums repeats its last.
struct Sums : Phase {
  template <class Firm>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    const Instruction* const code = firm.cue.code;
    return Tally<typename Firm::Number, sums_at_once>{{firm[code[0].a], firm[code[1].a], firm[code[2].a]}};
  }

  template <class Economy, class N>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<N, sums_at_once>& total) {
    FIRMNET_UNROLL
    for (int k = 0; k < sums_at_once; ++k) economy.set(economy.cue.code[k].result, total.entry[k]);
  }
};

// A NaN can slip through a maximum, so a sum carries it.
struct Highest : Phase {
  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    const N x = firm[firm.cue.code->a];
    return Tally<N, 1, 1>{{select(is_number(value_of(x)), N(0), x), x}};
  }

  template <class Economy, class N>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<N, 1, 1>& total) {
    economy.set(economy.cue.code->result, total.entry[0] + total.entry[1]);
  }
};

// The rules' own variables add `a` to each firm's square.
struct MeasureRuledTangent : MeasureTangent {
  template <class Firm>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    auto squares = MeasureTangent::term(firm);
    squares.entry[0] = squares.entry[0] + value_of(firm[firm.cue.code->a]);
    return squares;
  }
};

// Amends the monitor's decision to stop, after the last formulas of a step.
struct Review : Phase {
  template <class Firm, class P = typename Firm::Plain>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    const auto own = [&](RuleField row) { return firm.plain(firm.cue[row]); };
    return Tally<P, 0, 3>{{own(RuleField::Move), own(RuleField::Fault), own(RuleField::Flaw)}};
  }

  template <class Economy, class P>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<P, 0, 3>& total) {
    const auto own = [&](RuleMacro row) { return economy.plain(economy.cue[row]); };
    const auto set = [&](auto condition, RuleMacro row, P value) {
      economy.set_plain(economy.cue[row], select(condition, value, own(row)));
    };
    const P zero(0);
    const P step = economy.plain(Macro::Step);
    const auto dead = P(int(StopReason::BlewUp));
    P stop = economy.plain(Macro::Stop);

    const P move = max(total.entry[0], own(RuleMacro::Move));
    const auto moves = move >= P(Limits<RealOf<P>>::quiet_move);
    economy.set_plain_where(moves, Macro::QuietSteps, zero);
    stop = select(moves && stop == P(int(StopReason::Settled)), P(int(StopReason::None)), stop);
    const auto begins = economy.plain(Macro::WindowSteps) <= P(1);
    const auto is_late = step > economy.plain(Macro::WindowMiddle);
    const auto raise = [&](RuleMacro row, P to) {
      economy.set_plain(economy.cue[row], max(to, select(begins, zero, own(row))));
    };
    raise(RuleMacro::EarlyMove, select(is_late, zero, move));
    raise(RuleMacro::LateMove, select(is_late, move, zero));

    const P fault = max(total.entry[1], own(RuleMacro::Fault));
    const P flaw = max(total.entry[2], own(RuleMacro::Flaw));
    if (any_above(fault + flaw + select(own(RuleMacro::Until) == zero, zero, P(1)), zero)) {
      const auto is_first_flaw = flaw > zero && own(RuleMacro::FlawKey) == zero;
      set(is_first_flaw, RuleMacro::FlawStep, step);
      set(is_first_flaw, RuleMacro::FlawKey, flaw);
      set(fault > zero, RuleMacro::FaultStep, step);
      set(fault > zero, RuleMacro::FaultKey, fault);
      set(fault > zero, RuleMacro::FaultAlone, select(stop == dead, zero, P(1)));
      stop = select(stop == dead || own(RuleMacro::Until) == zero, stop, P(int(StopReason::Reached)));
      stop = select(fault > zero, dead, stop);
    }
    economy.set_plain(Macro::Stop, stop);
  }
};

}  // namespace firmnet::kernels
