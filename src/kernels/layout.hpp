// Where each number of one economy lives. An economy is a column of rows; a back end chooses how far apart
// the rows are, and so how economies interleave.
#pragma once

#include <cstdint>

#include "kernels/portable.hpp"

namespace firmnet::kernels {

// clang-format off
// One number an economy. Those from Step up to the window's are saved, under the names in ensemble/state.cpp.
enum class Macro : std::uint8_t {
  // Parameters.
  Returns,            // b
  InverseReturns,     // 1 / b
  Substitution,       // q
  WageReaction,       // omega
  Confidence,         // omega'
  Frisch,             // phi
  LabourScale,        // L0, after shocks
  BaseLabourScale,
  WorkAversion,       // Gamma
  ForecastWeight,     // lambda
  OrderInertia,       // nu
  SpendFraction,      // f
  InterestFactor,     // 1 + r
  PreferenceTotal,    // sum of theta, after shocks
  InverseFirms,
  NoiseMemory,        // the AR(1) coefficient
  NoiseKick,          // the standard deviation of its innovation
  Key0, Key1, Key2, Key3,  // the random key in 16-bit pieces, which a float holds exactly
  // When to measure and when to stop.
  LastStep,
  WindowStart,
  WindowMiddle,
  EarliestStop,
  FirstShock,
  ShocksOver,
  RecoveryBand,
  // State.
  Step,
  Savings,
  Tension,
  Stop,  // a StopReason
  // The latest step.
  Distance, Move, PriceLevel, Output,
  // The whole run.
  QuietSteps, SmoothPriceLevel,
  Calm, CalmSteps, Bursts, FirstBurst, LastBurst, CalmBeforeLastBurst,
  LastAboveNear, LastAboveFloor,
  ApproachSign, ApproachTurns, ApproachLastTurn, ApproachTurnSum, ApproachTurnSquares,
  ApproachGrowth, ApproachSteps,
  PeakLoss, TotalLoss, LastOutsideBand,
  TangentNorm,
  // The window.
  WindowSteps,
  EarlyMove, LateMove, EarlyDistance, LateDistance, LeastDistance,
  EarlyPriceSum, LatePriceSum, HighestPrice, LowestPrice,
  TensionSum, OutputMean, OutputSquares,
  CommonMoveSquares, FirmMoveSquares,
  CycleSign, Cycles, FirstCycle, LastCycle,
  WindowGrowth,
  // Recomputed every step.
  Running, LabourSupply, LabourDemand, HireRate, LabourYield, Budget, OrderBudget, Afford, WageRise, TangentScale,
  // Aggregates of the latest step, kept while recording.
  WageGrowth, LabourSupplied, LabourDemanded, Consumption, PriceIndex, Inflation, Unemployment, ShortageShare,
  Count
};

// The last two are the host's: for a member that could not be made, and one that run.quick stopped.
enum class StopReason : std::uint8_t { None, Finished, Settled, BlewUp, Invalid, Decided };

// One number a firm.
enum class Field : std::uint8_t {
  // Parameters.
  Productivity,  // z, after shocks
  Preference,    // theta, after shocks
  Labour,        // labour's demand coefficient
  LogScale,      // Cobb-Douglas: sum of a log(a / J)
  Decay,         // exp(-sigma)
  Alpha, AlphaPrime, Beta, BetaPrime,
  InversePrice, InverseLevel,  // of the point that distances are measured from
  OutputWeight,                // its price over the value of its output
  // State.
  Price, Level,
  Target,  // the input level aimed at: u = (target level)^(1/b)
  OwnStock,
  // Recomputed every step.
  Scale,      // smooth technologies order coefficient x supplier's Factor x buyer's Scale
  Factor,
  IndexTerm,  // the good's term in its buyers' price indices
  Yield,      // and in their production functions
  FirmDemand, HouseholdDemand, Fill,
  Paid,       // what a buyer pays for a unit ordered
  InputLevel, Move, ExpectedDemand,
  Expected,   // what a buyer expects to pay for a unit of its last order
  // Kept only while recording.
  Supply, Demand, Sales, Consumed,
  Limit,  // a Bottleneck, or an input
  Count
};

// One number a firm, only in economies with shocks, noise or buffers. None carries a derivative.
enum class ExtraField : std::uint8_t {
  BaseProductivity, BasePreference, Noise,
  ShockedProductivity,  // but for noise
  Ceiling,              // the highest target that its capacity allows
  Cursor, HoldsUntil,   // its stretch of the schedule, and the last step for which the above are right
  // Only with buffers.
  Goal,        // kappa u*
  RefillRate,  // 1 / T
  Floor,       // the input level that a stopped firm plans from
  Switching,   // eta
  Count
};
// clang-format on

enum class ShockTarget : std::uint8_t { Productivity, Preference, LabourScale, Capacity };
// From here on, a capacity is no cap.
inline constexpr double full_capacity = 0.999;

// The schedule of shocks is a table of cells: the household's place in it, the shocks, and chains of stretches. A
// stretch lists the shocks that act on a firm, or on the household, up to its last step; the next follows it.
enum class ScheduleHead : std::uint8_t { Cursor, HoldsUntil, Count };
enum class ShockEntry : std::uint8_t { Target, Size, End, RecoveryRate, Count };
enum class Stretch : std::uint8_t { LastStep, Shocks, First };

// With buffers, the constants of a group of substitutes: its need N, c / N and 1 - c.
enum class GroupTerm : std::uint8_t { Need, Reach, Slack, Count };
inline constexpr int group_terms = int(GroupTerm::Count);

enum class Bottleneck : std::int8_t { Labour = -2, Capacity = -1, Plan = 0 };

enum class Technology : std::uint8_t { Leontief, Ces, CobbDouglas };
enum class LabourRule : std::uint8_t { UnitFrisch, Fixed, General };
enum class Noise : std::uint8_t { None, PerFirm, Common };

// The choices that select code. A member's shape follows from its own inputs, never from its batch.
struct Shape {
  Technology technology = Technology::Leontief;
  LabourRule labour_rule = LabourRule::UnitFrisch;
  Noise noise = Noise::None;
  bool stocks = false;  // whether links hold state
  bool keep_surplus = false;
  bool expects_orders = false;  // lambda = 1
  bool unit_weights = false;
  bool recording = false;
  std::uint16_t uniform = 0;  // a bit for each parameter field that is the same for all firms
  int schedule = 0;           // its cells
  bool capped = false;        // by shocks to capacity
  bool buffers = false;
  bool substitutes = false;  // some group has several links
  bool names_limits = false;

  [[nodiscard]] FIRMNET_INLINE bool shocked() const { return schedule > 0 || noise != Noise::None; }
  [[nodiscard]] FIRMNET_INLINE int extra_fields() const {
    return int(buffers ? ExtraField::Count : shocked() ? ExtraField::Goal : ExtraField());
  }
  [[nodiscard]] FIRMNET_INLINE bool is_uniform(Field field) const {
    return field < Field::Price && (uniform >> int(field) & 1) != 0;
  }
  [[nodiscard]] FIRMNET_INLINE bool leontief() const { return technology == Technology::Leontief; }
  [[nodiscard]] FIRMNET_INLINE bool leontief_stocks() const { return stocks && leontief() && !buffers; }
  [[nodiscard]] FIRMNET_INLINE bool stores_orders() const { return stocks && (!leontief() || buffers); }
  bool operator==(const Shape&) const = default;

  // The paper's economy, in which firms differ only in theta, has code of its own on every machine.
  static constexpr std::uint16_t all_but_preference = (2 << int(Field::BetaPrime)) - 1 - (1 << int(Field::Preference));
  [[nodiscard]] FIRMNET_INLINE bool is_papers() const {
    return leontief_stocks() && unit_weights && (uniform & all_but_preference) == all_but_preference &&
           expects_orders && !keep_surplus && !recording && !shocked();
  }
  // For such a shape, one that steps alike and that the compiler knows.
  [[nodiscard]] FIRMNET_INLINE Shape as_papers() const {
    return {Technology::Leontief, labour_rule, Noise::None, true, false, true, true, false, all_but_preference, 0};
  }
};

// Rows below `kept` describe an economy between two steps; the rest is scratch.
struct Layout {
  static constexpr int kept_fields = int(Field::Scale);

  int firms = 0;
  int extra_fields = 0, fields = 0, stock = 0, kept = 0, order = 0, rows = 0;

  Layout() = default;
  FIRMNET_INLINE Layout(const Shape& shape, int firm_count, int links)
      : firms(firm_count),
        extra_fields(int(Macro::Count) + shape.schedule),
        fields(extra_fields + shape.extra_fields() * firms),
        stock(fields + kept_fields * firms),
        kept(stock + (shape.stocks ? links : 0)),
        order(kept + (int(shape.recording ? Field::Count : Field::Supply) - kept_fields) * firms),
        rows(order + (shape.stores_orders() ? links : 0)) {}

  [[nodiscard]] FIRMNET_INLINE int row(Macro macro) const { return int(macro); }
  [[nodiscard]] FIRMNET_INLINE int row(ScheduleHead head) const { return int(Macro::Count) + int(head); }
  [[nodiscard]] FIRMNET_INLINE int row(ExtraField field) const { return extra_fields + int(field) * firms; }
  [[nodiscard]] FIRMNET_INLINE int row(Field field) const {
    return int(field) < kept_fields ? fields + int(field) * firms : kept + (int(field) - kept_fields) * firms;
  }
};

// Links in CSR by buyer, and again by supplier so that every sum is a gather.
template <class Real>
struct Links {
  const int* row_start;
  const int* supplier;
  const Real* coefficient;  // J (Leontief), Lambda (CES) or a (Cobb-Douglas)
  const int* customer_start;
  const int* customer;
  const int* customer_link;
  const Real* terms;  // with buffers, each link's GroupTerms
};

// A record is the aggregates, then each chosen field for all firms.
inline constexpr int aggregate_count = 11;
FIRMNET_INLINE Macro aggregate(int index) {
  constexpr Macro order[aggregate_count] = {Macro::Savings,        Macro::WageGrowth, Macro::LabourSupplied,
                                            Macro::LabourDemanded, Macro::Output,     Macro::Consumption,
                                            Macro::PriceIndex,     Macro::Inflation,  Macro::Unemployment,
                                            Macro::ShortageShare,  Macro::Distance};
  return order[index];
}

struct Recording {
  static constexpr int most_series = 10;

  int every = 0;       // 0: nothing is recorded
  int first_step = 0;  // the step that the economy starts from
  int series_count = 0;
  Field series[most_series] = {};

  bool operator==(const Recording&) const = default;

  [[nodiscard]] FIRMNET_INLINE int width(int firms) const { return aggregate_count + series_count * firms; }
  // The record that a step fills, or -1.
  [[nodiscard]] FIRMNET_INLINE int index(int step) const {
    return every > 0 && step > first_step && step % every == 0 ? step / every - first_step / every - 1 : -1;
  }
  [[nodiscard]] FIRMNET_INLINE int count(int last_step) const {
    return every > 0 ? last_step / every - first_step / every : 0;
  }
  [[nodiscard]] FIRMNET_INLINE int row(const Layout& layout, int firms, int entry) const {
    const int beyond = entry - aggregate_count;
    return beyond < 0 ? layout.row(aggregate(entry)) : layout.row(series[beyond / firms]) + beyond % firms;
  }
};

}  // namespace firmnet::kernels
