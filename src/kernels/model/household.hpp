// The household's two decisions: how much to work and order, then what it can pay for.
#pragma once

#include "kernels/model/tally.hpp"
#include "kernels/model/technology.hpp"

namespace firmnet::kernels {

// Solves h^phi (h + wealth) = desire for h > 0.
template <class N>
FIRMNET_INLINE N hours_worked(LabourRule rule, N frisch, N wealth, N desire) {
  if (rule == LabourRule::Fixed) return N(1);
  if (rule == LabourRule::UnitFrisch) return N(2) * desire / (wealth + sqrt(fma(wealth, wealth, N(4) * desire)));
  // In log h the equation is convex and the start lies above the root, so Newton descends to it.
  // The result is that of a fixed count of rounds, which keeps lanes independent of one another.
  const N log_desire = log(desire);
  N log_hours = log_desire / (N(1) + frisch);
  N before = log_hours;
  for (int rounds_left = 11; rounds_left >= 0; --rounds_left) {
    const N hours = exp(log_hours);
    const N excess = fma(frisch, log_hours, log(hours + wealth)) - log_desire;
    const N next = log_hours - excess / (frisch + hours / (hours + wealth));
    // Once a value comes back, the remaining rounds could only alternate between the last two.
    const bool repeats = all_equal(next, before);
    before = log_hours;
    if (!repeats || rounds_left % 2 == 0) log_hours = next;
    if (repeats) break;
  }
  return exp(log_hours);
}

template <class Economy, class N = typename Economy::Number>
FIRMNET_INLINE N usual_labour_supply(const Economy& economy) {
  const N scale = economy[Macro::LabourScale];
  const N desire = exp(N(2) * economy[Macro::Confidence] * economy[Macro::Tension]) * economy[Macro::PreferenceTotal] /
                   economy[Macro::WorkAversion];
  return scale *
         hours_worked(economy.shape.labour_rule, economy[Macro::Frisch], economy[Macro::Savings] / scale, desire);
}

template <class N>
FIRMNET_INLINE N hire_rate(N demand, N supply) {
  return min(supply / demand, N(1));
}

template <class Economy, class N>
FIRMNET_INLINE N usual_budget(const Economy& economy, N labour_demand, N rate) {
  return fma(labour_demand, rate, economy[Macro::Savings]);
}

// What the household orders, in money, for each unit of theta.
template <class Economy, class N>
FIRMNET_INLINE N order_budget(const Economy& economy, N labour_supply, N budget) {
  const N hoped = labour_supply + economy[Macro::Savings];
  const N inertia = economy[Macro::OrderInertia];
  const N trim = fma(N(1) - inertia, min(budget / hoped, N(1)), inertia);
  return economy[Macro::SpendFraction] * hoped * trim / economy[Macro::PreferenceTotal];
}

template <class Economy, class Plain = typename Economy::Plain>
FIRMNET_INLINE void pause_if_stopped(const Economy& economy) {
  economy.set_plain(Macro::Running, select(economy.plain(Macro::Stop) == Plain(0), Plain(1), Plain(0)));
}

// The last that is done before the markets for goods open. Without rules, that is where a step is cut.
template <class Economy, class N>
FIRMNET_INLINE void await_exchange(const Economy& economy, N rate, N orders) {
  economy.set(Macro::OrderBudget, orders);
  with_smooth_technology(economy, [&](auto technology) { economy.set(Macro::LabourYield, technology.yield(rate)); });
}

template <class Economy, class N>
FIRMNET_INLINE N affordable_share(const Economy& economy, N bill) {
  return min(economy[Macro::SpendFraction] * economy[Macro::Budget] / bill, N(1));
}

template <class Economy>
FIRMNET_INLINE auto tension_of(const Economy& economy) {
  return relative_gap(economy[Macro::LabourDemand], economy[Macro::LabourSupply]);
}

template <class Economy, class N>
FIRMNET_INLINE N usual_wage_move(const Economy& economy, N tension) {
  return N(2) * economy[Macro::WageReaction] * tension;
}

template <class Economy, class N>
FIRMNET_INLINE N usual_saved(const Economy& economy, N spent) {
  return economy[Macro::InterestFactor] * max(N(0), economy[Macro::Budget] - spent);
}

template <class N>
FIRMNET_INLINE N in_next_wages(N money, N wage_move) {
  return money * exp(-wage_move);
}

// Steps 1 and 4 of docs/model.md.
struct Hiring : Phase {
  static constexpr bool ends_step = true;

  template <class Firm>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    return Tally<typename Firm::Number, 1>{{firm[Field::Labour] * firm[scale_field(firm.shape)]}};
  }

  template <class Economy, class N>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<N, 1>& total) {
    const N demand = total.entry[0];
    const N supply = usual_labour_supply(economy);
    const N rate = hire_rate(demand, supply);
    const N budget = usual_budget(economy, demand, rate);
    const N orders = order_budget(economy, supply, budget);

    economy.set(Macro::LabourSupply, supply);
    economy.set(Macro::LabourDemand, demand);
    economy.set(Macro::HireRate, rate);
    economy.set(Macro::Budget, budget);
    await_exchange(economy, rate, orders);
    pause_if_stopped(economy);
  }
};

// The budget of step 5, and step 6.
struct Spending : Phase {
  template <class Firm>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    return Tally<typename Firm::Number, 1>{{firm[Field::Preference] * firm[Field::Fill]}};
  }

  template <class Economy, class N>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<N, 1>& total) {
    const N bill = economy[Macro::OrderBudget] * total.entry[0];
    const N afford = affordable_share(economy, bill);
    const N tension = tension_of(economy);
    const N wage_move = usual_wage_move(economy, tension);
    const N saved = usual_saved(economy, bill * afford);

    economy.set(Macro::Afford, afford);
    economy.set(Macro::Tension, tension);
    economy.set(Macro::WageRise, wage_move);
    economy.set(Macro::Savings, in_next_wages(saved, wage_move));
  }
};

}  // namespace firmnet::kernels
