#include "host/rules/dataflow.hpp"

#include <algorithm>
#include <bit>

#include "kernels/rules/operations.hpp"

namespace firmnet {
namespace {

// Enough of an economy for the kernels' own arithmetic to fold constants.
struct ThirdOperand {
  using Number = double;
  using Plain = double;

  double c;
  kernels::Shape shape = {};

  double operator[](kernels::Place /*place*/) const { return c; }
  [[nodiscard]] static double plain(kernels::Macro /*macro*/) { return 0; }
  [[nodiscard]] static double schedule(int /*cell*/, int /*lane*/) { return 0; }
};

}  // namespace

int Dataflow::add(Value value) {
  for (const int operand : value.operands) {
    if (operand >= 0) value.first = std::max(value.first, values[operand].first);
  }
  const std::int64_t where = std::int64_t(value.row.table) << 32 | value.row.index;
  const auto [found, is_new] = known_.try_emplace(
      {std::int64_t(value.kind) << 40 | std::int64_t(value.operation) << 32 | value.literal, value.operands[0],
       value.operands[1], value.operands[2], std::bit_cast<std::int64_t>(value.number), where,
       std::int64_t(value.first) << 32 | value.last},
      int(values.size()));
  if (is_new) values.push_back(value);
  return found->second;
}

int Dataflow::constant(double number) { return add({.kind = Value::Kind::Constant, .number = number}); }

int Dataflow::held(Row row, Time first, Time last, unsigned stage) {
  return add({.kind = Value::Kind::Held,
              .literal = stage,
              .row = row,
              .of_firms = row.is_of_firms(),
              .first = first,
              .last = last});
}

int Dataflow::whole_power(int base, int exponent) {
  if (exponent <= 1) return exponent == 0 ? constant(1) : base;
  const int half = whole_power(base, exponent / 2);
  const int square = apply(Operation::Multiply, half, half);
  return exponent % 2 == 0 ? square : apply(Operation::Multiply, square, base);
}

int Dataflow::apply(Operation operation, int a, int b, int c) {
  const std::array operands{a, b, c};
  const auto number = [&](int operand) { return operand < 0 ? 0 : values[operand].number; };
  if (operation == Operation::If && is_constant(a) && !std::isnan(number(a))) return number(a) != 0 ? b : c;
  if (operation == Operation::Power && is_constant(b) && number(b) == std::clamp(std::floor(number(b)), 0.0, 16.0))
    return whole_power(a, int(number(b)));
  if (std::ranges::all_of(operands, [&](int operand) { return operand < 0 || is_constant(operand); })) {
    double result = 0;
    kernels::with_operation<double>(
        {operation}, [&](const auto& compute) { result = compute(ThirdOperand{number(c)}, number(a), number(b)); });
    return constant(result);
  }
  // With one sign changed ahead of time, a single instruction can do both.
  for (int k = 0; operation == Operation::Subtract && values[b].operation == Operation::Multiply && k < 2; ++k) {
    const std::array factors = values[b].operands;
    if (values[factors[k]].first == fixed_time && values[b].first != fixed_time)
      return apply(Operation::Add, a, apply(Operation::Multiply, apply(Operation::Negate, factors[k]), factors[1 - k]));
  }
  const bool of_firms =
      std::ranges::any_of(operands, [&](int operand) { return operand >= 0 && values[operand].of_firms; });
  return add({.kind = Value::Kind::Formula, .operation = operation, .operands = operands, .of_firms = of_firms});
}

int Dataflow::draw(Operation operation, unsigned stream, int step, bool of_firms) {
  return add({.kind = Value::Kind::Formula,
              .operation = operation,
              .literal = stream,
              .operands = {step, -1, -1},
              .of_firms = of_firms});
}

int Dataflow::gather(Value::Kind kind, int operand) {
  const bool of_links = kind >= Value::Kind::Suppliers;
  // A GPU's lanes read a tally's terms with no barrier before its result is written, so the two must not share a row.
  if (!of_links && !values[operand].of_firms)
    operand = add({.kind = Value::Kind::Formula, .operands = {operand, -1, -1}, .of_firms = true});
  return add({.kind = kind, .operands = {operand, -1, -1}, .of_firms = of_links});
}

int Dataflow::copy(int value, bool of_firms, Time first) {
  values.push_back({.kind = Value::Kind::Formula, .operands = {value, -1, -1}, .of_firms = of_firms, .first = first});
  return int(values.size()) - 1;
}

// The copy keeps stores that are made together from seeing one another. It mostly becomes the store itself.
void Dataflow::store(int value, Row row, Time time) {
  const Value source = values[value];
  const bool is_fixed = source.first == fixed_time;
  if (!source.is_computed() || is_fixed || source.of_firms != row.is_of_firms())
    value = copy(value, row.is_of_firms(), is_fixed ? time : source.first);
  stores.push_back({value, row, time});
}

}  // namespace firmnet
