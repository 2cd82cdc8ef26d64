// What each instruction of a formula does, on any number type.
#pragma once

#include "kernels/model/given_draws.hpp"
#include "kernels/model/monitor.hpp"

namespace firmnet::kernels {

template <class P>
FIRMNET_INLINE auto is_number(P x) {
  return x == x;  // NOLINT(misc-redundant-expression): a NaN differs from itself
}

template <class Mask, class N>
FIRMNET_INLINE N truth(Mask holds, N /*like*/) {
  return select(holds, N(1), N(0));
}

template <class View, class P = typename View::Plain>
FIRMNET_INLINE P firm_number(const View& view) {
  if constexpr (requires { view.number(); }) {
    return view.number();
  } else {
    return P(0);
  }
}

// A root or a logarithm has no derivative at 0, which must not spoil what does not depend on it.
template <class N>
FIRMNET_INLINE N flat_if_constant(N result, N argument) {
  if constexpr (Traits<N>::dual) {
    result.slope = select(argument.slope == PlainOf<N>(0), PlainOf<N>(0), result.slope);
  }
  return result;
}

template <class N>
FIRMNET_INLINE N flat_at_zero(N result) {
  if constexpr (Traits<N>::dual) {
    result.slope = select(result.value == PlainOf<N>(0), PlainOf<N>(0), result.slope);
  }
  return result;
}

// As C's pow: a negative number has only whole powers.
template <class N, class P = PlainOf<N>>
FIRMNET_INLINE N signed_power(N x, N exponent) {
  const N size = flat_at_zero(pow(abs(x), exponent));
  const P half = value_of(exponent) * P(0.5);
  const P odd = abs(half - nearest_integer(half));
  const N of_negative = select(odd == P(0), size, select(odd == P(0.5), -size, N(__builtin_nan(""))));
  return select(value_of(exponent) == P(0), N(1), select(value_of(x) < P(0), of_negative, size));
}

template <bool IsUniform, class View, class P>
FIRMNET_INLINE P rule_draw(const View& view, const Instruction& in, P step) {
  const UniformPair<P> drawn = uniform_pair(
      Purpose(in.literal),
      DrawPlace<P>{{view.plain(Macro::Key0), view.plain(Macro::Key1), view.plain(Macro::Key2), view.plain(Macro::Key3)},
                   firm_number(view),
                   step - P(1)});
  return given_or(view, Purpose(in.literal), firm_number(view), step,
                  IsUniform ? drawn.first : standard_normal(drawn.first, drawn.second));
}

// Whether a result is what its instruction demands.
template <class P>
FIRMNET_INLINE auto meets(unsigned check, P x) {
  constexpr auto largest = RealOf<P>(sizeof(RealOf<P>) == sizeof(double) ? __DBL_MAX__ : double(__FLT_MAX__));
  const P most((check & demand::Finite) != 0 ? largest : Format<RealOf<P>>::infinity);
  return x >= ((check & demand::NotNegative) != 0 ? P(0) : -most) && x <= most;
}

// A row of the firm's, or of the economy's, keeps the largest key.
template <class View, class P>
FIRMNET_INLINE void note_failure(const View& view, unsigned check, P x) {
  const auto note = [&](auto fault, auto flaw, int firms) {
    const auto row = view.cue[(check & demand::OnlyForMeasure) != 0 ? flaw : fault];
    const P key = fault_key(int(check / demand::Urgency), firms, firm_number(view), select(is_number(x), P(0), P(1)));
    view.set(row, typename View::Number(max(select(meets(check, x), P(0), key), view.plain(row))));
  };
  int firms = 0;
  if constexpr (requires { view.firms; }) {
    firms = view.firms;
  } else {
    firms = view.layout.firms;
  }
  if constexpr (requires { view.number(); }) {
    note(RuleField::Fault, RuleField::Flaw, firms);
  } else {
    note(RuleMacro::Fault, RuleMacro::Flaw, firms);
  }
}

// Unlike the model's own, it is for numbers of either sign.
template <class N, class P = PlainOf<N>>
FIRMNET_INLINE N rel_of(N a, N b) {
  return (a - b) / select(value_of(a) == P(0) && value_of(b) == P(0), N(1), a + b);
}

// Below this a variable's size no longer scales its move, so that rounding around 0 is no movement.
template <class P>
inline constexpr double least_size = Limits<RealOf<P>>::wide ? 1e-3 : 1;

// clang-format off
// Calls use(compute), where compute(view, a, b) is the instruction's result.
#define FIRMNET_OPERATION(name, ...)                                                                         \
  case Operation::name:                                                                                      \
    return use([&]([[maybe_unused]] const auto& view, [[maybe_unused]] N a, [[maybe_unused]] N b)            \
                   __attribute__((always_inline)) -> N { return __VA_ARGS__; });
template <class N, class Use, class P = PlainOf<N>>
FIRMNET_INLINE void with_operation(const Instruction& in, const Use& use) {
  const auto x = [](N number) { return value_of(number); };
  const auto sized = [&](N number) { return abs(x(number)) + P(least_size<P>); };
  // Unlike the model's own min and max, these pass on a NaN from either side.
  const auto unless_nan = [&](N first, N result) { return select(is_number(x(first)), result, first); };
  const auto slope = [](N number) {
    if constexpr (Traits<N>::dual) return number.slope; else return P(0);
  };
  const auto with_slope = [](N number, [[maybe_unused]] P other) {
    if constexpr (Traits<N>::dual) number.slope = other;
    return number;
  };
  const auto square = [](P number) { return number * number; };
  const P zero(0);
  switch (in.operation) {
    FIRMNET_OPERATION(Multiply, a * b)
    FIRMNET_OPERATION(Add, a + b)
    FIRMNET_OPERATION(Subtract, a - b)
    FIRMNET_OPERATION(MultiplyAdd, a + b * view[in.c])
    FIRMNET_OPERATION(Rel, rel_of(a, b))
    FIRMNET_OPERATION(Divide, a / b)
    FIRMNET_OPERATION(Copy, a)
    FIRMNET_OPERATION(Moved, N(max(abs(x(a) - x(b)) / sized(a), x(view[in.c]))))
    FIRMNET_OPERATION(Exp, exp(a))
    FIRMNET_OPERATION(If, unless_nan(a, select(x(a) == zero, view[in.c], b)))
    FIRMNET_OPERATION(Min, unless_nan(a, min(a, b)))
    FIRMNET_OPERATION(Max, unless_nan(a, max(a, b)))
    FIRMNET_OPERATION(Less, truth(x(a) < x(b), a))
    FIRMNET_OPERATION(LessOrEqual, truth(x(a) <= x(b), a))
    FIRMNET_OPERATION(Equal, truth(x(a) == x(b), a))
    FIRMNET_OPERATION(Unequal, select(x(a) == x(b), N(0), N(1)))
    FIRMNET_OPERATION(And, select(x(a) == zero || x(b) == zero, N(0), N(1)))
    FIRMNET_OPERATION(Or, select(x(a) == zero && x(b) == zero, N(0), N(1)))
    FIRMNET_OPERATION(Negate, -a)
    FIRMNET_OPERATION(Abs, abs(a) + N(0))
    FIRMNET_OPERATION(Sqrt, flat_if_constant(sqrt(a), a))
    FIRMNET_OPERATION(Log, flat_if_constant(log(a), a))
    FIRMNET_OPERATION(Fma, fma(a, b, view[in.c]))
    FIRMNET_OPERATION(Power, signed_power(a, b))
    FIRMNET_OPERATION(Uniform, N(rule_draw<true>(view, in, x(a))))
    FIRMNET_OPERATION(Normal, N(rule_draw<false>(view, in, x(a))))
    FIRMNET_OPERATION(AddSlopeSquared, N(square(slope(a) / (abs(x(a)) + P(1))) + x(b)))
    FIRMNET_OPERATION(ScaleSlope, with_slope(a, slope(a) * x(b)))
  }
  __builtin_unreachable();
}
#undef FIRMNET_OPERATION
// clang-format on

// A move's formulas for one firm, or for the economy.
struct Formulas : Phase {
  template <class View, class N = typename View::Number, class P = PlainOf<N>>
  static FIRMNET_INLINE void apply(const View& view) {
    const Instruction* const end = view.cue.code + view.cue.count;
    const Instruction* next = view.cue.code;
    FIRMNET_KEEP_ROLLED
    do {
      const Instruction in = *next;
      const N a = view[in.a];
      const N b = view[in.b];
      N result;
      if (!Traits<N>::dual && in.operation <= Operation::Copy) {
        result = a + b * view[in.c];
      } else if (in.operation == Operation::Rel) {
        result = rel_of(a, b);
      } else {
        with_operation<N>(
            in, [&](const auto& compute) __attribute__((always_inline)) { result = compute(view, a, b); });
      }
      view.set(in.result, result);
      if (in.check != 0 && any_above(select(meets(in.check, value_of(result)), P(0), P(1)), P(0)))
        note_failure(view, in.check, value_of(result));
    } while (++next != end);
  }
};

// The same for a CPU, which finds each operation once for a block of firms. What passes within the move lies in
// the first block's room, and so stays in the first-level cache.
template <int Stride, class Firm, class N = typename Firm::Number>
FIRMNET_INLINE void run_formulas_in_blocks(Firm firm) {
  constexpr int block = (Traits<N>::dual ? 1600 : 3200) / int(sizeof(PlainOf<N>)) * Stride;
  for (int first = 0; first < firm.layout.firms; first += block) {
    const int end = first + block < firm.layout.firms ? first + block : firm.layout.firms;
    for (int k = 0; k < firm.cue.count; ++k) {
      const Instruction& given = firm.cue.code[k];
      const auto at = [&](Place place, int bit) {
        return Place{place.row - int(given.passing >> bit & 1) * first, place.stride};
      };
      const Instruction in{given.operation,     given.check,    given.literal,  0,
                           at(given.result, 0), at(given.a, 1), at(given.b, 2), at(given.c, 3)};
      with_operation<N>(
          in, [&](const auto& compute) __attribute__((always_inline)) {
            for (firm.id = first; firm.id < end; firm.id += Stride)
              firm.set(in.result, compute(firm, firm[in.a], firm[in.b]));
          });
      if (in.check == 0) continue;
      PlainOf<N> failures(0);
      for (firm.id = first; firm.id < end; firm.id += Stride)
        failures = select(meets(in.check, value_of(firm[in.result])), failures, PlainOf<N>(1));
      for (firm.id = first; any_above(failures, PlainOf<N>(0)) && firm.id < end; firm.id += Stride)
        note_failure(firm, in.check, value_of(firm[in.result]));
    }
  }
}

}  // namespace firmnet::kernels
