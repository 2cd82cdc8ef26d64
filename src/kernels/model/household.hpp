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

// Steps 1 and 4 of docs/model.md.
struct Hiring : Phase {
  static constexpr bool ends_step = true;

  template <class Firm>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    return Tally<typename Firm::Number, 1>{{firm[Field::Labour] * firm[scale_field(firm.shape)]}};
  }

  template <class Economy, class N>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<N, 1>& total) {
    using Plain = PlainOf<N>;
    const N demand = total.entry[0];
    const N savings = economy[Macro::Savings];
    const N scale = economy[Macro::LabourScale];
    const N preferences = economy[Macro::PreferenceTotal];
    const N desire =
        exp(N(2) * economy[Macro::Confidence] * economy[Macro::Tension]) * preferences / economy[Macro::WorkAversion];
    const N supply = scale * hours_worked(economy.shape.labour_rule, economy[Macro::Frisch], savings / scale, desire);
    const N hire_rate = min(supply / demand, N(1));
    const N budget = fma(demand, hire_rate, savings);
    const N hoped = supply + savings;
    const N inertia = economy[Macro::OrderInertia];
    const N trim = fma(N(1) - inertia, min(budget / hoped, N(1)), inertia);

    economy.set(Macro::LabourSupply, supply);
    economy.set(Macro::LabourDemand, demand);
    economy.set(Macro::HireRate, hire_rate);
    economy.set(Macro::Budget, budget);
    economy.set(Macro::OrderBudget, economy[Macro::SpendFraction] * hoped * trim / preferences);
    with_smooth_technology(economy,
                           [&](auto technology) { economy.set(Macro::LabourYield, technology.yield(hire_rate)); });
    economy.set_plain(Macro::Running, select(economy.plain(Macro::Stop) == Plain(0), Plain(1), Plain(0)));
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
    const N budget = economy[Macro::Budget];
    const N afford = min(economy[Macro::SpendFraction] * budget / bill, N(1));
    const N tension = relative_gap(economy[Macro::LabourDemand], economy[Macro::LabourSupply]);
    const N wage_rise = N(2) * economy[Macro::WageReaction] * tension;
    const N unspent = max(N(0), budget - bill * afford);

    economy.set(Macro::Afford, afford);
    economy.set(Macro::Tension, tension);
    economy.set(Macro::WageRise, wage_rise);
    economy.set(Macro::Savings, economy[Macro::InterestFactor] * unspent * exp(-wage_rise));
  }
};

}  // namespace firmnet::kernels
