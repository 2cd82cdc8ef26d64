// Names the phases in the PTX, for scripts/profile-kernels. A mark declares a register and compiles to nothing.
#pragma once

#include "kernels/cuda/threads.cuh"
#include "kernels/model/step.hpp"
#include "kernels/rules/script.hpp"

namespace firmnet::kernels {

template <class Phase>
__device__ __forceinline__ void mark() {}

#ifdef __CUDACC__
#define FIRMNET_MARK(Phase, name)                   \
  template <>                                       \
  __device__ __forceinline__ void mark<Phase>() {   \
    asm volatile("{ .reg .pred phase_" name "; }"); \
  }
FIRMNET_MARK(Ration, "rationing")
FIRMNET_MARK(Spending, "spending")
FIRMNET_MARK(TakeDelivery, "production")
FIRMNET_MARK(Observe, "observing")
FIRMNET_MARK(Accounts, "recording")
FIRMNET_MARK(Recording, "recording")
FIRMNET_MARK(ScheduleShocks, "shocks")
FIRMNET_MARK(DrawNoise, "shocks")
FIRMNET_MARK(SumPreferences, "shocks")
FIRMNET_MARK(FindCalm, "shocks")
FIRMNET_MARK(ForecastCost, "planning")
FIRMNET_MARK(MeasureTangent, "tangent")
FIRMNET_MARK(RescaleTangent, "tangent")
FIRMNET_MARK(Hiring, "hiring")
using RuledProduction = When<stage::Deliver, KeepCost<TakeDelivery>>;
using RuledPlanning = When<stage::Forecast, KeepCost<ForecastCost>>;
FIRMNET_MARK(Script, "script")
FIRMNET_MARK(Formulas, "formulas")
FIRMNET_MARK(SumLinks, "formulas")
FIRMNET_MARK(Sums, "formulas")
FIRMNET_MARK(Highest, "formulas")
FIRMNET_MARK(Market, "rationing")
FIRMNET_MARK(SumBill, "spending")
FIRMNET_MARK(RuledProduction, "production")
FIRMNET_MARK(Review, "reviewing")
FIRMNET_MARK(ScheduleInputs, "shocks")
FIRMNET_MARK(ShockInputs, "shocks")
FIRMNET_MARK(RuledPlanning, "planning")
FIRMNET_MARK(SumLabour, "hiring")
FIRMNET_MARK(Household, "household")
#undef FIRMNET_MARK
#endif

}  // namespace firmnet::kernels
