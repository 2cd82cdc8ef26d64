// Makes one move of a script on a machine that has been given its cue. See model/step.hpp for the rest of what a
// machine offers; `formulas()` is firms<Formulas>(), however the machine does that best.
#pragma once

#include "kernels/model/accounts.hpp"
#include "kernels/rules/economy_stages.hpp"

namespace firmnet::kernels {

FIRMNET_ANY_SIDE
template <class Machine>
FIRMNET_INLINE void move_firms(Machine& machine, Routine routine) {
  switch (routine) {
    case Routine::Formulas:
      return machine.formulas();
    case Routine::Market:
      return machine.template firms<Market>();
    case Routine::Produce:
      return machine
          .template firms<When<stage::Deliver, KeepCost<TakeDelivery>>, Trading, When<stage::Close, Reprice>,
                          When<stage::Close, LogLevel>, When<stage::Close, Produce>, When<stage::Close, Quote>>();
    case Routine::Plan:
      return machine.template firms<When<stage::Forecast, KeepCost<ForecastCost>>, When<stage::Aim, Aim>, LogTarget,
                                    ConvertTarget, When<stage::Order, CapAndOrder>>();
    case Routine::Shock:
      return machine
          .template firms<ShockInputs, When<stage::Draw, DrawNoise>, When<stage::Draw, MoveNoise>, ApplyShocks>();
    case Routine::Cap:
      return machine.template firms<TakeCapacity>();
    case Routine::Post:
      return machine.template firms<PostForLinks>();
    case Routine::SumLinks:
      return machine.template firms<SumLinks>();
    case Routine::Open:
      return machine.template firms<ObeyCapacity, Quote, ClearOrders>();
    case Routine::Order:
      return machine.template firms<PostOrders<false>>();
    default:
      if constexpr (Traits<typename Machine::Number>::dual) machine.template firms<RescaleTangent>();
  }
}

FIRMNET_ANY_SIDE
template <class Machine>
FIRMNET_INLINE void move_economy(Machine& machine, Routine routine) {
  switch (routine) {
    case Routine::EconomyFormulas:
      return machine.template update<Formulas>();
    case Routine::Household:
      return machine.template update<Household>();
    case Routine::SumLabour:
      return machine.template economy<SumLabour>();
    case Routine::SumBill:
      return machine.template economy<SumBill>();
    case Routine::Observe:
      return machine.template economy<Observe>();
    case Routine::Review:
      return machine.template economy<Review>();
    case Routine::Sum:
      return machine.template economy<Sums>();
    case Routine::Highest:
      return machine.template economy<Highest>();
    case Routine::Schedule:
      return machine.template update<ScheduleInputs>();
    case Routine::SumPreferences:
      return machine.template economy<SumPreferences>();
    case Routine::Accounts:
      return machine.template economy<Accounts>();
    default:
      if constexpr (Traits<typename Machine::Number>::dual) machine.template economy<MeasureRuledTangent>();
  }
}

// cued(move) gives the machine for each.
FIRMNET_ANY_SIDE
template <class Cued>
FIRMNET_INLINE void follow(const Move* moves, const Cued& cued) {
  for (; moves->routine != Routine::End; ++moves) {
    auto machine = cued(*moves);
    is_for_firms(moves->routine) ? move_firms(machine, moves->routine) : move_economy(machine, moves->routine);
  }
}

}  // namespace firmnet::kernels
