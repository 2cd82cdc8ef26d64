// The time step as a list of phases. A machine runs `firms<Stages...>()` on every firm, `update<Phase>()` once,
// and `economy<Phase>()` as a tally over firms and then one update. Each call sees all that those before it wrote.
//
// A step is cut after planning, where the state is just that of a start: prices, levels, targets, stocks,
// savings and labour tension. `prepare` derives the rest from it, and changes nothing if called again.
#pragma once

#include "kernels/model/accounts.hpp"
#include "kernels/model/exchange.hpp"
#include "kernels/model/household.hpp"
#include "kernels/model/monitor.hpp"
#include "kernels/model/production.hpp"
#include "kernels/model/shocks.hpp"
#include "kernels/model/tangent.hpp"

namespace firmnet::kernels {

FIRMNET_ANY_SIDE
template <class Machine>
FIRMNET_INLINE void prepare(Machine& machine) {
  if (machine.shocked()) {
    machine.template update<ScheduleShocks>();
    machine.template firms<ApplyShocks>();
  }
  machine.template economy<SumPreferences>();
  machine.template firms<ObeyCapacity, Quote, ClearOrders>();
  machine.template firms<PostOrders<false>>();
  machine.template economy<Hiring>();
}

FIRMNET_ANY_SIDE
template <class Machine>
FIRMNET_INLINE void step(Machine& machine) {
  machine.template firms<Ration>();
  machine.template economy<Spending>();
  machine.template firms<TakeDelivery, Sell, Reprice, LogLevel, Produce, Quote>();
  machine.template economy<Observe>();
  if (machine.recording()) machine.template economy<Accounts>();
  if (machine.shocked()) {
    machine.template update<ScheduleShocks>();
    machine.template firms<DrawNoise, MoveNoise, ApplyShocks>();
    machine.template economy<SumPreferences>();
  }
  machine.template firms<ForecastCost, WeighProspects, SetTarget, PostOrders<true>>();
  if constexpr (Traits<typename Machine::Number>::dual) {
    machine.template economy<MeasureTangent>();
    machine.template firms<RescaleTangent>();
  }
  machine.template economy<Hiring>();
}

}  // namespace firmnet::kernels
