// What rules compute, as a graph in which each value stands once, and when in a script it can be computed.
#pragma once

#include <limits>
#include <map>

#include "host/rules/expression.hpp"
#include "kernels/layout.hpp"

namespace firmnet {

using kernels::Row;

// Where formulas can run between the model's phases. Each is named for the decision that it takes. A script's step is
// cut after planning, so the last five plan the step after the one that the others take.
enum class Gap : std::uint8_t {
  LabourSupply,
  Budget,
  HouseholdDemand,
  OutsideDemand,
  WageMove,
  Saved,
  Cost,
  PriceMove,
  End,
  Z,
  Capacity,
  ExpectedDemand,
  ExpectedCost,
  Target,
  Count
};

// What never changes is computed once, before either of the next two.
enum class Part : std::uint8_t { Fixed, Start, Prepare, Step, Count };

using Time = int;
inline constexpr Time fixed_time = 0, never = std::numeric_limits<Time>::max();
constexpr Time time_of(Part part, Gap gap) { return int(part) * int(Gap::Count) + int(gap); }
constexpr Gap gap_of(Time time) { return Gap(time % int(Gap::Count)); }
constexpr Part part_of(Time time) { return Part(time / int(Gap::Count)); }

struct Value {
  enum class Kind : std::uint8_t { Constant, Held, Formula, Sum, Highest, Suppliers, Customers };

  Kind kind;
  Operation operation = Operation::Copy;
  unsigned literal = 0;  // of a draw. For one that is held, the stage that must run for it
  std::array<int, 3> operands{-1, -1, -1};
  double number = 0;
  Row row = {};  // that holds it
  bool of_firms = false;
  Time first = fixed_time;  // when it can be had
  Time last = never;        // and when its row is overwritten

  [[nodiscard]] bool is_computed() const { return kind >= Kind::Formula; }
};

class Dataflow {
 public:
  struct Store {
    int value;
    Row row;
    Time time;
  };
  struct Check {
    int value;
    unsigned demands;     // as an instruction has them
    bool is_of_decision;  // any other is dropped with a value that nothing uses
  };

  // Each comes after its operands.
  std::vector<Value> values;
  std::vector<Store> stores;
  std::vector<Check> checks;

  int constant(double number);
  int held(Row row, Time first = fixed_time, Time last = never, unsigned stage = 0);
  // Folds constants.
  int apply(Operation operation, int a, int b = -1, int c = -1);
  int draw(Operation operation, unsigned stream, int step, bool of_firms);
  int gather(Value::Kind kind, int operand);
  // The row takes the value at the end of that gap.
  void store(int value, Row row, Time time);
  // One that no other value stands for.
  int copy(int value, bool of_firms, Time first);

  [[nodiscard]] bool is_constant(int value) const { return values[value].kind == Value::Kind::Constant; }

 private:
  int whole_power(int base, int exponent);
  int add(Value value);

  std::map<std::array<std::int64_t, 7>, int> known_;
};

}  // namespace firmnet
