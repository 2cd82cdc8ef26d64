// The model's own names in formulas, in the order in which a step comes to know them.
#pragma once

#include <span>

#include "host/experiment/keys.hpp"

namespace firmnet {

// clang-format off
enum class Name : std::uint8_t {
  Step, Firms, Savings, Price, Level, OwnStock,
  EquilibriumPrice, EquilibriumLevel, EquilibriumHired, EquilibriumConsumed,
  Z, Capacity, Supply, ExpectedDemand, ExpectedCost, Target,
  FirmDemand, LabourDemand, LabourSupply, Hired, Tension, Budget, HouseholdDemand, OutsideDemand,
  Demand, Fill, Consumed, Sales, Spent, WageMove, Saved, Cost, PriceMove,
  NextPrice, NextLevel, Output, Distance,
  Count
};
// clang-format on

struct NameInfo {
  enum class Use : std::uint8_t { Read, Decision, SignedDecision };

  const char* name;
  bool of_firms;
  Use use;
  const char* meaning;

  [[nodiscard]] bool is_decision() const { return use != Use::Read; }
};

const NameInfo& info(Name name);

// The aggregates of a run that are no names of the step, as formulas of those.
struct DerivedName {
  const char *name, *formula;
};
std::span<const DerivedName> derived_names();

// The numeric keys of [model] that belong to a firm or to the economy.
const std::vector<const KeyInfo*>& keys_in_formulas();

}  // namespace firmnet
