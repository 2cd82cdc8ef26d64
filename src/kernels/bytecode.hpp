// Users' rules as the kernels read them. A script is a list of moves, each of them some formulas or one of the model's
// own phases. Formulas are instructions, whose operands are rows of the economy.
#pragma once

#include "kernels/variables.hpp"

namespace firmnet::kernels {

// The commonest come first, since a GPU finds an operation by comparing. In an instruction the first four have operands
// that make each of them a + b * c, so it need not tell those apart.
enum class Operation : int {
  MultiplyAdd,  // a + b * c, with two roundings
  Add,
  Subtract,
  Copy,
  Rel,
  Multiply,  // never in an instruction
  Divide,
  Moved,  // the larger of c, and how far b has moved to become a
  Exp,
  If,
  Min,
  Max,
  Less,
  LessOrEqual,
  Equal,
  Unequal,
  And,
  Or,
  Negate,
  Abs,
  Sqrt,
  Log,
  Fma,
  Power,
  Uniform,  // in the step a
  Normal,
  AddSlopeSquared,
  ScaleSlope
};

// Where a machine keeps a number: at `row`, and `stride` further on for each firm. Both are in its own units.
struct Place {
  int row, stride;
};

// What an instruction's result must be. See fault_key for what follows if it is not.
namespace demand {
enum : unsigned { Finite = 1, NotNegative = 2, OnlyForMeasure = 4, Urgency = 8 };
}

struct alignas(16) Instruction {
  Operation operation;
  unsigned check;    // 0, or no NaN and these demands, with a multiple of Urgency
  unsigned literal;  // the stream of a draw, or the target of a shock
  unsigned passing;  // a bit for each of the four places whose numbers are not needed after this move
  Place result, a, b, c;
};

// The rows that every economy with rules has. Those of its own formulas follow.
enum class RuleMacro : std::uint8_t {
  Spent,
  Until,
  Move,  // the largest of the variables that feed a decision
  EarlyMove,
  LateMove,
  Fault,  // a check that has failed, and ends the member
  FaultKey,
  FaultStep,
  FaultAlone,  // whether the economy was otherwise alive
  Flaw,        // one that spoils only a measure
  FlawKey,
  FlawStep,
  Count
};
enum class RuleField : std::uint8_t {
  Cost,   // expected while planning, and then paid
  Given,  // any other decision that the model has no row for
  Demand,
  Consumed,
  Sales,
  Move,
  Fault,
  Flaw,
  Count
};

// The same whether or not a layout has padded the firms to whole vectors.
FIRMNET_INLINE int keys_of_a_check(int firms) { return (firms + 15) / 16 * 16; }

// The most urgent check that fails, at its first firm, has the largest key. An odd key is a NaN.
template <class P>
FIRMNET_INLINE P fault_key(int urgency, int firms, P firm, P is_nan) {
  return (P(urgency) * P(keys_of_a_check(firms)) - firm) * P(2) + is_nan;
}

// Those up to Rescale are for each firm, and the rest for the economy.
enum class Routine : std::uint16_t {
  Formulas,
  Market,
  Produce,
  Plan,
  Shock,
  Post,
  SumLinks,
  Cap,
  Open,
  Order,
  Rescale,
  EconomyFormulas,
  Household,
  SumLabour,
  SumBill,
  Observe,
  Review,
  Sum,
  Highest,
  Schedule,
  SumPreferences,
  Accounts,
  MeasureTangent,
  End
};
constexpr FIRMNET_INLINE bool is_for_firms(Routine routine) { return routine <= Routine::Rescale; }
// Whether a routine of the firms takes operands from its instructions.
constexpr FIRMNET_INLINE bool has_operands(Routine routine) {
  return routine >= Routine::Shock && routine <= Routine::SumLinks;
}
inline constexpr int sums_at_once = 3;

// A rule may come between any two stages of a routine. A move runs those that it names.
namespace stage {
enum : unsigned {
  Draw = 1 << 0,
  Forecast = 1 << 1,
  Aim = 1 << 2,
  ShowTarget = 1 << 3,
  TakeTarget = 1 << 4,
  Order = 1 << 5,
  Count = 1 << 6,
  Shop = 1 << 7,
  AddOutside = 1 << 8,
  Ration = 1 << 9,
  Deliver = 1 << 10,
  ShowTrade = 1 << 11,
  Haggle = 1 << 12,
  Close = 1 << 13,
  Work = 1 << 14,
  Hire = 1 << 15,
  Await = 1 << 16,
  MoveWage = 1 << 17,
  Save = 1 << 18,
  Deflate = 1 << 19,
  Pause = 1 << 20,
  // These three choose a form.
  GivenOrders = 1 << 21,
  OfCustomers = 1 << 22,
  ThroughMove = 1 << 23
};
}

struct alignas(16) Move {
  Routine routine;
  std::uint16_t meetings;  // in a block of a GPU: the barriers before it
  unsigned stages;
  int first, count;  // its instructions, which for a routine of the model's only hold operands
};

// What a move's stages see, as `cue` of a firm or of the economy.
struct Cue {
  const Instruction* code;
  int count;
  unsigned stages;
  int first_macro, first_field;

  template <class View>
  struct Cued;
  template <class View>
  [[nodiscard]] FIRMNET_INLINE Cued<View> on(const View& view) const {
    return {view, *this};
  }
  [[nodiscard]] FIRMNET_INLINE bool has(unsigned wanted) const { return (stages & wanted) == wanted; }
  FIRMNET_INLINE ExtraMacro operator[](RuleMacro row) const { return ExtraMacro(first_macro + int(row)); }
  FIRMNET_INLINE ExtraField operator[](RuleField row) const { return ExtraField(first_field + int(row)); }
};

template <class View>
struct Cue::Cued : View {
  Cue cue;
};

// That of an economy with no rules.
struct NoCue {
  template <class View>
  [[nodiscard]] FIRMNET_INLINE const View& on(const View& view) const {
    return view;
  }
  [[nodiscard]] static constexpr FIRMNET_INLINE bool has(unsigned /*wanted*/) { return true; }
};

// Both lists of moves end with Routine::End.
struct Script {
  const Move *prepare, *step;
  const Instruction* code;
  int first_macro, first_field;

  [[nodiscard]] FIRMNET_INLINE Cue cue(const Move& move) const {
    return {code + move.first, move.count, move.stages, first_macro, first_field};
  }
};

}  // namespace firmnet::kernels
