// Every number that an economy has, each declared once. The layouts of all machines, saved states, tangents, the
// coordinates of cones, series and the targets of shocks follow from these tables.
#pragma once

#include <bit>
#include <cstdint>

#include "kernels/numbers/portable.hpp"

namespace firmnet::kernels {

// A table is in this order.
enum class Role : std::uint8_t {
  Parameter,
  Reference,  // the point that distances are measured from
  Plan,       // when to measure and when to stop
  State,      // from here to Tangent, a variable is saved under its name
  Latest,     // a statistic of the latest step
  WholeRun,   // one that starts afresh when the experiment changes
  Tangent,
  Window,
  Scratch,  // recomputed every step
  Recorded  // the same, and kept only while recording
};

// Which economies have it. Each has those before it too, where a machine needs a fixed order.
enum class Need : std::uint8_t { Always, NotPapers, Smooth, CobbDouglas, Recording, Shocks, Buffers };

// A variable with a unit carries a slope, and is a coordinate of cones in that unit.
enum class Unit : std::uint8_t {
  None,
  Itself,  // these two also measure the length of a tangent
  AsLevel,
  Output,
  Labour,
  One
};

// How a parameter follows from the value of its key.
enum class Formula : std::uint8_t { Same, Inverse, OnePlus, Decay, Ceiling };

struct Variable {
  Role role;
  const char* name = nullptr;  // files know it by this, so it must stay
  Need need = Need::Always;
  int series = 0;  // its place, from 1, among the series or the aggregates
  Unit unit = Unit::None;
  const char* key = nullptr;
  Formula formula = Formula::Same;
  int shock = -1;  // its number as a target of shocks, which saved states keep

  [[nodiscard]] constexpr bool is_saved() const { return role >= Role::State && role <= Role::Tangent; }
};

// clang-format off
// One number an economy.
#define FIRMNET_MACROS(X)                                                                                              \
  X(Returns,             Parameter, .key = "model.b")                                                                  \
  X(InverseReturns,      Parameter, .key = "model.b", .formula = Formula::Inverse)                                     \
  X(Substitution,        Parameter, .key = "model.q")                                                                  \
  X(WageReaction,        Parameter, .key = "model.omega", .shock = 9)                                                  \
  X(Confidence,          Parameter, .key = "model.omega_prime", .shock = 10)                                           \
  X(Frisch,              Parameter, .key = "model.phi")                                                                \
  X(LabourScale,         Parameter, .key = "model.labour_scale", .shock = 2)                                           \
  X(CalmUntil,           Parameter) /* see FindCalm. Here it keeps rows that a GPU reads together in aligned pairs */  \
  X(WorkAversion,        Parameter, .key = "model.work_aversion", .shock = 12)                                         \
  X(ForecastWeight,      Parameter, .key = "model.lambda")                                                             \
  X(OrderInertia,        Parameter, .key = "model.nu", .shock = 13)                                                    \
  X(SpendFraction,       Parameter, .key = "model.spend_fraction", .shock = 14)                                        \
  X(InterestFactor,      Parameter, .key = "model.interest", .formula = Formula::OnePlus, .shock = 11)                 \
  X(PreferenceTotal,     Parameter) /* the sum of theta, after shocks */                                               \
  X(InverseFirms,        Parameter)                                                                                    \
  X(NoiseMemory,         Parameter, .key = "noise.memory")                                                             \
  X(NoiseKick,           Parameter) /* the standard deviation of its innovation */                                     \
  X(Key0,                Parameter) /* the random key in 16-bit pieces, which a float holds exactly */                 \
  X(Key1,                Parameter)                                                                                    \
  X(Key2,                Parameter)                                                                                    \
  X(Key3,                Parameter)                                                                                    \
  X(LastStep,            Plan)                                                                                         \
  X(WindowStart,         Plan)                                                                                         \
  X(WindowMiddle,        Plan)                                                                                         \
  X(EarliestStop,        Plan)                                                                                         \
  X(FirstShock,          Plan)                                                                                         \
  X(ShocksOver,          Plan)                                                                                         \
  X(RecoveryBand,        Plan, .key = "run.recovery_band")                                                             \
  X(Step,                State, .name = "step")                                                                        \
  X(Savings,             State, .name = "savings", .series = 1, .unit = Unit::Labour)                                  \
  X(Tension,             State, .name = "tension", .unit = Unit::One)                                                  \
  X(Stop,                State, .name = "stop") /* a StopReason */                                                     \
  X(Distance,            Latest, .name = "distance", .series = 11)                                                     \
  X(Move,                Latest, .name = "move")                                                                       \
  X(PriceLevel,          Latest, .name = "price_level")                                                                \
  X(Output,              Latest, .name = "output", .series = 5)                                                        \
  X(QuietSteps,          WholeRun, .name = "quiet_steps")                                                              \
  X(SmoothPriceLevel,    WholeRun, .name = "smooth_price_level")                                                       \
  X(Calm,                WholeRun, .name = "calm")                                                                     \
  X(CalmSteps,           WholeRun, .name = "calm_steps")                                                               \
  X(Bursts,              WholeRun, .name = "bursts")                                                                   \
  X(FirstBurst,          WholeRun, .name = "first_burst")                                                              \
  X(LastBurst,           WholeRun, .name = "last_burst")                                                               \
  X(CalmBeforeLastBurst, WholeRun, .name = "calm_before_last_burst")                                                   \
  X(LastAboveNear,       WholeRun, .name = "last_above_near")                                                          \
  X(LastAboveFloor,      WholeRun, .name = "last_above_floor")                                                         \
  X(ApproachSign,        WholeRun, .name = "approach_sign")                                                            \
  X(ApproachTurns,       WholeRun, .name = "approach_turns")                                                           \
  X(ApproachLastTurn,    WholeRun, .name = "approach_last_turn")                                                       \
  X(ApproachTurnSum,     WholeRun, .name = "approach_turn_sum")                                                        \
  X(ApproachTurnSquares, WholeRun, .name = "approach_turn_squares")                                                    \
  X(ApproachGrowth,      WholeRun, .name = "approach_growth")                                                          \
  X(ApproachSteps,       WholeRun, .name = "approach_steps")                                                           \
  X(PeakLoss,            WholeRun, .name = "peak_loss")                                                                \
  X(TotalLoss,           WholeRun, .name = "total_loss")                                                               \
  X(LastOutsideBand,     WholeRun, .name = "last_outside_band")                                                        \
  X(TangentNorm,         Tangent, .name = "tangent_norm")                                                              \
  X(WindowSteps,         Window)                                                                                       \
  X(EarlyMove,           Window)                                                                                       \
  X(LateMove,            Window)                                                                                       \
  X(EarlyDistance,       Window)                                                                                       \
  X(LateDistance,        Window)                                                                                       \
  X(LeastDistance,       Window)                                                                                       \
  X(EarlyPriceSum,       Window)                                                                                       \
  X(LatePriceSum,        Window)                                                                                       \
  X(HighestPrice,        Window)                                                                                       \
  X(LowestPrice,         Window)                                                                                       \
  X(TensionSum,          Window)                                                                                       \
  X(OutputMean,          Window)                                                                                       \
  X(OutputSquares,       Window)                                                                                       \
  X(CommonMoveSquares,   Window)                                                                                       \
  X(FirmMoveSquares,     Window)                                                                                       \
  X(CycleSign,           Window)                                                                                       \
  X(Cycles,              Window)                                                                                       \
  X(FirstCycle,          Window)                                                                                       \
  X(LastCycle,           Window)                                                                                       \
  X(WindowGrowth,        Window)                                                                                       \
  X(Running,             Scratch)                                                                                      \
  X(LabourSupply,        Scratch)                                                                                      \
  X(LabourDemand,        Scratch)                                                                                      \
  X(HireRate,            Scratch)                                                                                      \
  X(LabourYield,         Scratch)                                                                                      \
  X(Budget,              Scratch)                                                                                      \
  X(OrderBudget,         Scratch)                                                                                      \
  X(Afford,              Scratch)                                                                                      \
  X(WageRise,            Scratch)                                                                                      \
  X(TangentScale,        Scratch)                                                                                      \
  X(WageGrowth,          Recorded, .name = "wage_growth", .series = 2)                                                 \
  X(LabourSupplied,      Recorded, .name = "labour_supply", .series = 3)                                               \
  X(LabourDemanded,      Recorded, .name = "labour_demand", .series = 4)                                               \
  X(Consumption,         Recorded, .name = "consumption", .series = 6)                                                 \
  X(PriceIndex,          Recorded, .name = "price_index", .series = 7)                                                 \
  X(Inflation,           Recorded, .name = "inflation", .series = 8)                                                   \
  X(Unemployment,        Recorded, .name = "unemployment", .series = 9)                                                \
  X(ShortageShare,       Recorded, .name = "shortage_share", .series = 10)

// One number a firm.
#define FIRMNET_FIELDS(X)                                                                                              \
  X(Productivity,    Parameter) /* z, after shocks and noise */                                                        \
  X(Preference,      Parameter, .key = "model.theta", .shock = 1)                                                      \
  X(Labour,          Parameter) /* labour's demand coefficient */                                                      \
  X(LogScale,        Parameter, .need = Need::CobbDouglas) /* the sum of a log(a / J) */                               \
  X(Decay,           Parameter, .key = "model.sigma", .formula = Formula::Decay)                                       \
  X(Alpha,           Parameter, .key = "model.alpha", .shock = 4)                                                      \
  X(AlphaPrime,      Parameter, .key = "model.alpha_prime", .shock = 5)                                                \
  X(Beta,            Parameter, .key = "model.beta", .shock = 6)                                                       \
  X(BetaPrime,       Parameter, .key = "model.beta_prime", .shock = 7)                                                 \
  X(InversePrice,    Reference)                                                                                        \
  X(InverseLevel,    Reference)                                                                                        \
  X(OutputWeight,    Reference) /* its price over the value of all output */                                           \
  X(Price,           State, .name = "price", .series = 1, .unit = Unit::Itself)                                        \
  X(Level,           State, .name = "level", .series = 2, .unit = Unit::Itself)                                        \
  X(Target,          State, .name = "input_target", .unit = Unit::AsLevel) /* u = (target level)^(1/b) */              \
  X(OwnStock,        State, .name = "own_stock", .series = 3, .unit = Unit::Output)                                    \
  X(Scale,           Scratch, .need = Need::Smooth) /* an order is coefficient x supplier's Factor x buyer's Scale */  \
  X(Factor,          Scratch, .need = Need::Smooth)                                                                    \
  X(IndexTerm,       Scratch, .need = Need::Smooth) /* the good's term in its buyers' price indices */                 \
  X(Yield,           Scratch, .need = Need::Smooth) /* and in their production functions */                            \
  X(FirmDemand,      Scratch)                                                                                          \
  X(HouseholdDemand, Scratch)                                                                                          \
  X(Fill,            Scratch, .name = "fill", .series = 8)                                                             \
  X(Paid,            Scratch) /* what a buyer pays for a unit ordered */                                               \
  X(InputLevel,      Scratch)                                                                                          \
  X(Move,            Scratch)                                                                                          \
  X(ExpectedDemand,  Scratch)                                                                                          \
  X(Expected,        Scratch, .need = Need::NotPapers) /* what a buyer expects to pay for a unit of its last order */  \
  X(Supply,          Recorded, .name = "supply", .need = Need::Recording, .series = 4)                                 \
  X(Demand,          Recorded, .name = "demand", .need = Need::Recording, .series = 5)                                 \
  X(Sales,           Recorded, .name = "sales", .need = Need::Recording, .series = 6)                                  \
  X(Consumed,        Recorded, .name = "consumed", .need = Need::Recording, .series = 7)                               \
  X(Limit,           Recorded, .name = "limit", .need = Need::Recording, .series = 9) /* a Bottleneck, or an input */

// One number a firm, in the order of their needs.
#define FIRMNET_EXTRA_FIELDS(X)                                                                                        \
  X(Noise,               State, .name = "noise", .need = Need::Shocks)                                                 \
  X(ShockedProductivity, Parameter, .need = Need::Shocks, .key = "model.z", .shock = 0) /* but for noise */            \
  X(Ceiling,             Parameter, .name = "capacity", .need = Need::Shocks, .formula = Formula::Ceiling, .shock = 3) \
  X(ComingDecay,         Parameter, .need = Need::Shocks, .key = "model.sigma", .formula = Formula::Decay, .shock = 8) \
  X(Cursor,              Plan, .need = Need::Shocks) /* its stretch of the schedule */                                 \
  X(HoldsUntil,          Plan, .need = Need::Shocks) /* the last step for which its shocked values are right */        \
  X(Goal,                Parameter, .need = Need::Buffers, .key = "model.cover", .shock = 15) /* times u* */           \
  X(RefillRate,          Parameter, .need = Need::Buffers, .key = "model.refill", .formula = Formula::Inverse,         \
                         .shock = 16)                                                                                  \
  X(Floor,               Parameter, .need = Need::Buffers) /* the input level that a stopped firm plans from */        \
  X(Switching,           Parameter, .need = Need::Buffers, .key = "model.switching")

#define FIRMNET_NAME(name, ...) name,
#define FIRMNET_ROW(name, part, ...) {.role = Role::part, __VA_ARGS__},
enum class Macro : std::uint8_t { FIRMNET_MACROS(FIRMNET_NAME) Count };
enum class Field : std::uint8_t { FIRMNET_FIELDS(FIRMNET_NAME) Count };
// Rows that are declared at run time follow those of an economy's need: see Shape::declared.
enum class ExtraField : std::uint16_t { FIRMNET_EXTRA_FIELDS(FIRMNET_NAME) Count };
// The cells of the schedule of shocks, and then the economy's numbers that are declared at run time.
enum class ExtraMacro : int { Cursor, HoldsUntil, Count };
inline constexpr Variable macro_table[] = {FIRMNET_MACROS(FIRMNET_ROW)};
inline constexpr Variable field_table[] = {FIRMNET_FIELDS(FIRMNET_ROW)};
inline constexpr Variable extra_field_table[] = {FIRMNET_EXTRA_FIELDS(FIRMNET_ROW)};
#undef FIRMNET_NAME
#undef FIRMNET_ROW
#undef FIRMNET_MACROS
#undef FIRMNET_FIELDS
#undef FIRMNET_EXTRA_FIELDS
// clang-format on

constexpr const Variable& about(Macro macro) { return macro_table[int(macro)]; }
constexpr const Variable& about(Field field) { return field_table[int(field)]; }
constexpr const Variable& about(ExtraField field) { return extra_field_table[int(field)]; }

// How many of a table pass.
template <class Table, class Test>
constexpr int count_of(const Test& passes) {
  int count = 0;
  for (int k = 0; k < int(Table::Count); ++k) count += passes(about(Table(k))) ? 1 : 0;
  return count;
}

// Where those of a role begin, or would.
template <class Table, Role First>
inline constexpr int first_of = count_of<Table>([](const Variable& variable) { return variable.role < First; });

template <class Table, class Property>
constexpr bool is_in_order(Property Variable::*property) {
  for (int k = 1; k < int(Table::Count); ++k) {
    if (about(Table(k)).*property < about(Table(k - 1)).*property) return false;
  }
  return true;
}
static_assert(is_in_order<Macro>(&Variable::role) && is_in_order<Field>(&Variable::role) &&
                  is_in_order<ExtraField>(&Variable::need),
              "a row is out of its table's order");

constexpr bool is_faulty(const Variable& variable) {
  return ((variable.is_saved() || variable.series > 0) && variable.name == nullptr) ||
         (variable.unit != Unit::None && (variable.role != Role::State || variable.need != Need::Always));
}
static_assert(count_of<Macro>(is_faulty) + count_of<Field>(is_faulty) + count_of<ExtraField>(is_faulty) == 0,
              "what is saved or recorded needs a name, and only state that every economy has takes a unit");

// Some rows of a table, as a type, since device code cannot read the tables.
template <class Table, int... Rows>
struct Chosen {
  template <class Visit>
  static FIRMNET_INLINE void each(const Visit& visit) {
    (visit(Table(Rows)), ...);
  }
  template <class Visit>
  static FIRMNET_INLINE void each_backwards(const Visit& visit) {
    constexpr int rows[] = {Rows...};
    FIRMNET_UNROLL
    for (int k = int(sizeof...(Rows)) - 1; k >= 0; --k) visit(Table(rows[k]));
  }
};

template <class Table, bool (*Passes)(const Variable&), int Next = 0, int... Found>
constexpr auto choose() {
  if constexpr (Next == int(Table::Count)) {
    return Chosen<Table, Found...>();
  } else if constexpr (Passes(about(Table(Next)))) {
    return choose<Table, Passes, Next + 1, Found..., Next>();
  } else {
    return choose<Table, Passes, Next + 1, Found...>();
  }
}

constexpr bool has_slope(const Variable& variable) { return variable.unit != Unit::None; }
constexpr bool measures_tangent(const Variable& variable) {
  return variable.unit == Unit::Itself || variable.unit == Unit::AsLevel;
}
using SlopedMacros = decltype(choose<Macro, has_slope>());
using SlopedFields = decltype(choose<Field, has_slope>());
using TangentFields = decltype(choose<Field, measures_tangent>());

// The number of a row that shocks can hit. Those that code singles out have names, and users' parameters come last.
enum class ShockTarget : std::uint16_t {
  Productivity = about(ExtraField::ShockedProductivity).shock,
  Preference = about(Field::Preference).shock,
  LabourScale = about(Macro::LabourScale).shock,
  Capacity = about(ExtraField::Ceiling).shock,
  Perishability = about(ExtraField::ComingDecay).shock
};

// A bit for each target in a table.
template <class Table>
inline constexpr std::uint32_t targets_in = [] {
  std::uint32_t bits = 0;
  for (int row = 0; row < int(Table::Count); ++row) {
    if (about(Table(row)).shock >= 0) bits |= 1U << about(Table(row)).shock;
  }
  return bits;
}();
inline constexpr int target_count = std::popcount(targets_in<Macro> | targets_in<Field> | targets_in<ExtraField>);
static_assert(targets_in<Macro> + targets_in<Field> + targets_in<ExtraField> == (1U << target_count) - 1,
              "the targets of shocks are numbered from 0, each once");

}  // namespace firmnet::kernels
