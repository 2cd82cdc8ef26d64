// Sets the shocked parameters of the coming step. Unshocked runs skip all of it.
#pragma once

#include "kernels/model/buffers.hpp"
#include "kernels/model/given_draws.hpp"
#include "kernels/model/tally.hpp"

namespace firmnet::kernels {

// What the shocks of one step do to one target, of a firm or of the household.
template <class P>
struct ShockEffect {
  P factor = P(1);
  P cursor = P(0);
  P holds_until = P(0);
};

// Follows a chain of the schedule from `cursor` to the stretch that holds `step`. A shock has its full size up to End -
// 1, and then fades at its recovery rate.
template <class View, class Real>
FIRMNET_INLINE ShockEffect<Real> effect_in_lane(const View& view, int lane, ShockTarget target, Real step,
                                                Real cursor) {
  const auto cell = [&](int first, auto entry) { return view.schedule(first + int(entry), lane); };
  int stretch = int(cursor);
  while (cell(stretch, Stretch::LastStep) < step) stretch += int(Stretch::First) + int(cell(stretch, Stretch::Shocks));
  ShockEffect<Real> effect{1, Real(stretch), cell(stretch, Stretch::LastStep)};
  for (int k = 0, count = int(cell(stretch, Stretch::Shocks)); k < count; ++k) {
    const int shock = int(cell(stretch + k, Stretch::First));
    const Real overdue = step - cell(shock, ShockEntry::End) + 1;
    if (overdue > 0) effect.holds_until = step;
    if (cell(shock, ShockEntry::Target) != Real(int(target))) continue;
    const Real left = overdue > 0 ? exp(-overdue * cell(shock, ShockEntry::RecoveryRate)) : 1;
    effect.factor *= cell(shock, ShockEntry::Size) * left + 1;
  }
  return effect;
}

// Where a target's value goes, and by which formula.
struct Hit {
  int row;
  Formula formula;
  bool is_extra;

  template <class Table>
  static constexpr int code_in(int target) {
    for (int row = 0; row < int(Table::Count); ++row) {
      if (about(Table(row)).shock == target) return row << 8 | int(about(Table(row)).formula) << 1;
    }
    return 0;
  }
};

template <int Target>
inline constexpr int hit_code =
    Hit::code_in<Macro>(Target) | Hit::code_in<Field>(Target) | Hit::code_in<ExtraField>(Target) |
    int(targets_in<ExtraField> >> Target & 1);

template <int... Targets>
FIRMNET_INLINE Hit hit_of(int target, std::integer_sequence<int, Targets...> /*all*/) {
  int code = 0;
  ((code = target == Targets ? hit_code<Targets> : code), ...);
  return {code >> 8, Formula(code >> 1 & 0x7F), (code & 1) != 0};
}

template <class P>
FIRMNET_INLINE P by_formula(Formula formula, P value) {
  if (formula == Formula::Inverse) return P(1) / value;
  if (formula == Formula::OnePlus) return P(1) + value;
  return formula == Formula::Decay ? exp(-value) : value;
}

// Calls set(hit, its index among the declared rows, factor) for each of `targets`, and then moves the cursor on.
template <class View, class Extra, class P, class Set>
FIRMNET_INLINE void follow_schedule(const View& view, std::uint32_t targets, P step, const Set& set, Extra cursor,
                                    Extra holds_until) {
  ShockEffect<P> effect{P(1), view.plain(cursor), P(Format<RealOf<P>>::infinity)};
  for (int target = 0, index = 0; targets >> target != 0; ++target) {
    if ((targets >> target & 1) == 0) continue;
    for (int lane = 0; lane < lanes_of<P>; ++lane) {
      const auto own =
          effect_in_lane(view, lane, ShockTarget(target), lane_of(step, lane), lane_of(effect.cursor, lane));
      set_lane(effect.factor, lane, own.factor);
      set_lane(effect.cursor, lane, own.cursor);
      set_lane(effect.holds_until, lane, own.holds_until);
    }
    set(hit_of(target, std::make_integer_sequence<int, target_count>()), index++, effect.factor);
  }
  view.set_plain(cursor, effect.cursor);
  view.set_plain(holds_until, effect.holds_until);
}

struct ScheduleShocks : Phase {
  template <class Economy, class P = typename Economy::Plain>
  static FIRMNET_INLINE void apply(const Economy& economy) {
    const P step = economy.plain(Macro::Step) + P(1);
    if (economy.shape.schedule == 0 || !any_above(step, economy.plain(ExtraMacro::HoldsUntil))) return;
    const auto set = [&](Hit hit, int index, P factor) {
      economy.set_plain(Macro(hit.row),
                        by_formula(hit.formula, economy.plain(economy.shape.declared_macro(index)) * factor));
    };
    follow_schedule(economy, economy.shape.targets & targets_in<Macro>, step, set, ExtraMacro::Cursor,
                    ExtraMacro::HoldsUntil);
  }
};

// Two stages, since a core does the integer work of one beside the long chains of the other.
struct DrawNoise : Phase {
  template <class Firm, class P = typename Firm::Plain>
  static FIRMNET_INLINE UniformPair<P> apply(const Firm& firm) {
    if (firm.shape.noise == Noise::None) return {};
    return uniform_pair(Purpose::Noise, DrawPlace<P>{{firm.plain(Macro::Key0), firm.plain(Macro::Key1),
                                                      firm.plain(Macro::Key2), firm.plain(Macro::Key3)},
                                                     firm.shape.noise == Noise::Common ? P(0) : firm.number(),
                                                     firm.plain(Macro::Step)});
  }
};

// log z moves as an AR(1) process around its base.
struct MoveNoise : Phase {
  template <class Firm, class P>
  static FIRMNET_INLINE void apply(const Firm& firm, const UniformPair<P>& drawn) {
    if (firm.shape.noise == Noise::None) return;
    const P normal = given_or(firm, Purpose::Noise, firm.shape.noise == Noise::Common ? P(0) : firm.number(),
                              firm.plain(Macro::Step) + P(1), standard_normal(drawn.first, drawn.second));
    const P kick = firm.plain(Macro::NoiseKick) * normal;
    firm.set_plain(ExtraField::Noise, fma(firm.plain(Macro::NoiseMemory), firm.plain(ExtraField::Noise), kick));
  }
};

// A firm reads the schedule only in the steps in which its shocks change, so a step's cost does not depend on their
// number.
struct ApplyShocks : Phase {
  template <class Firm, class N = typename Firm::Number, class P = typename Firm::Plain>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    if (!firm.shape.shocked()) return;
    const P step = firm.plain(Macro::Step) + P(1);
    if (any_above(step, firm.plain(ExtraField::HoldsUntil))) follow(firm, step);
    P productivity = firm.plain(ExtraField::ShockedProductivity);
    if (firm.shape.noise != Noise::None) productivity = productivity * exp(firm.plain(ExtraField::Noise));
    firm.set(Field::Productivity, N(productivity));
    if (firm.shape.buffers && firm.shape.capped) set_appeal(firm);
  }

 private:
  template <class Firm, class P, class N = typename Firm::Number>
  static FIRMNET_INLINE void follow(const Firm& firm, P step) {
    const auto set = [&](Hit hit, int index, P factor) {
      P value = by_formula(hit.formula, firm.plain(firm.shape.declared_field(index)) * factor);
      if (firm.shape.capped && hit.formula == Formula::Ceiling) value = ceiling_of(firm, value);
      hit.is_extra ? firm.set_plain(ExtraField(hit.row), value) : firm.set(Field(hit.row), N(value));
    };
    follow_schedule(firm, firm.shape.targets & ~targets_in<Macro>, step, set, ExtraField::Cursor,
                    ExtraField::HoldsUntil);
  }
};

// Up to the step CalmUntil, the phases of shocks would change nothing, so a machine may skip them.
struct FindCalm : Phase {
  static FIRMNET_INLINE bool applies_to(const Shape& shape) {
    return shape.schedule > 0 && shape.noise == Noise::None && !(shape.buffers && shape.capped && shape.substitutes);
  }
  // Between two steps.
  template <class Economy, class P = typename Economy::Plain>
  static FIRMNET_INLINE bool next_step_has_shocks(const Economy& economy) {
    return economy.shape.shocked() && economy.plain(Macro::Step) + P(1) + P(1) > economy.plain(Macro::CalmUntil);
  }

  template <class Firm, class P = typename Firm::Plain>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    return Tally<P, 0, 1>{{applies_to(firm.shape) ? -firm.plain(ExtraField::HoldsUntil) : P(0)}};
  }

  template <class Economy, class P>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<P, 0, 1>& total) {
    if (applies_to(economy.shape))
      economy.set_plain(Macro::CalmUntil, min(-total.entry[0], economy.plain(ExtraMacro::HoldsUntil)));
  }
};

struct SumPreferences : Phase {
  template <class Firm>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    return Tally<typename Firm::Plain, 1>{{firm.plain(Field::Preference)}};
  }

  template <class Economy, class P>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<P, 1>& total) {
    economy.set_plain(Macro::PreferenceTotal, total.entry[0]);
  }
};

}  // namespace firmnet::kernels
