// Every key of an experiment, with its type, default and range. The parser, the resolved experiment and
// `firmnet init` are all driven by this table.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/support/numeric.hpp"

namespace firmnet {

// clang-format off
// In the order of the table in keys.cpp.
enum class Key : std::uint8_t {
  Title, Seed,
  NetworkKind, Firms, Degree, Directed, InExponent, OutExponent, Groups, Mixing, LargestComponent, Sectors, File, FirmsFile, FirmsSheet, FirmsColumns, CriticalityFile,
  Sheet, Block, OutputRow, OutputColumn, Output, OutputFile, FinalDemandFile, SupplyFile, SupplySheet, SupplyBlock, Values, Match, LabelRow, LabelColumn, Transpose, Filter,
  Household, Imports, ValueAdded, Unit,
  HeaderRow, SupplierColumn, BuyerColumn, WeightColumn, Partners, Separator, Repeats, Decimal, Delimiter, Encoding,
  ModelKind, Weight, Share, Labour, LabourShare, Z, Epsilon, Productivity, Q, B, Speed, Alpha, AlphaPrime, Beta, BetaPrime,
  BetaPrimeRatio, Sigma, Omega, OmegaPrime, Theta, Phi, LabourScale, WorkAversion, Lambda, Nu, SpendFraction, Interest, KeepSurplus,
  Cover, Refill, Criticality, Switching, Restart,
  StartKind, StartSize, StartDraw, StartPrice, StartLevel, StartTarget, StartReversal, StartSavings, StartFrom, StartMember,
  NoiseSize, NoiseMemory, NoiseCommon, NoiseCorrelationTime, NoiseDraw, NoiseFile,
  ScenarioFile, ScenarioScale, ScenarioDecimal, ScenarioSheet, ScenarioColumns, ScenarioKey, ScenarioSizes, Accounts, ObservedFile, GroupsFile,
  FirstDate, StepLength, TablePeriod,
  Steps, Window, Replicas, EarlyStop, Quick, Precision, Member, Lyapunov, Refine, SaveStates, Solver, TimeStep, RecoveryBand, Until, CalmSteps,
  Series, Measures, Aggregates, RecordMembers, Every, Format,
  NearEquilibrium, Stationary, Shrinking, Drift, Balanced, Quiet, Synchrony, Chaos, Irregular,
  Count
};
// clang-format on

enum class KeyType : std::uint8_t {
  Real,
  PerFirm,  // a number, or { uniform = [low, high] }
  Integer,
  Flag,
  Choice,
  Text,
  File,
  List,
};

struct Range {
  double low, high;
  bool low_allowed = true, high_allowed = true;

  [[nodiscard]] bool contains(double value) const;
  [[nodiscard]] std::string describe() const;
};

inline constexpr Range any_finite{-infinity, infinity, false, false};

struct KeyInfo {
  Key key;
  std::string name;
  KeyType type;
  double number;  // the default; NaN if it depends on other keys
  Range range;
  std::vector<std::string> choices;  // the first is the default
  const char* meaning;

  [[nodiscard]] bool is_numeric() const { return type <= KeyType::Integer; }
  [[nodiscard]] bool can_be_swept() const;
  [[nodiscard]] bool is_per_link() const;
  [[nodiscard]] std::string section() const;
  [[nodiscard]] std::string leaf() const;
};

std::span<const KeyInfo> all_keys();
const KeyInfo& info(Key key);
const KeyInfo* find_key(std::string_view name);

// Refuses an unknown key and names the nearest valid one.
[[noreturn]] void refuse_key(const std::string& place, const std::string& name, std::vector<std::string> valid = {});
void check_value(const std::string& place, const std::string& name, const Range& range, bool whole, double value);
void check_value(const std::string& place, const KeyInfo& key, double value);

}  // namespace firmnet
