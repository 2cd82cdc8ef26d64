// Sets the productivities, preferences, capacities and labour scale of the coming step. Unshocked runs skip all of it.
#pragma once

#include "kernels/model/buffers.hpp"
#include "kernels/model/tally.hpp"
#include "kernels/numbers/random.hpp"

namespace firmnet::kernels {

// What the shocks of one step do to a firm, or to the household.
template <class P>
struct ShockEffects {
  P productivity = P(1), preference = P(1), capacity = P(1), labour_scale = P(1);
  P cursor = P(0);
  P holds_until = P(0);
};

// Follows a chain of the schedule from `cursor` to the stretch that holds `step`. A shock has its full size up to End -
// 1, and then fades at its recovery rate.
template <class View, class Real>
FIRMNET_INLINE ShockEffects<Real> effects_in_lane(const View& view, int lane, Real step, Real cursor) {
  const auto cell = [&](int first, auto entry) { return view.schedule(first + int(entry), lane); };
  int stretch = int(cursor);
  while (cell(stretch, Stretch::LastStep) < step) stretch += int(Stretch::First) + int(cell(stretch, Stretch::Shocks));
  ShockEffects<Real> effects;
  effects.cursor = Real(stretch);
  effects.holds_until = cell(stretch, Stretch::LastStep);
  for (int k = 0, count = int(cell(stretch, Stretch::Shocks)); k < count; ++k) {
    const int shock = int(cell(stretch + k, Stretch::First));
    const Real overdue = step - cell(shock, ShockEntry::End) + 1;
    Real left = 1;
    if (overdue > 0) {
      left = exp(-overdue * cell(shock, ShockEntry::RecoveryRate));
      effects.holds_until = step;
    }
    const Real factor = cell(shock, ShockEntry::Size) * left + 1;
    const auto target = ShockTarget(int(cell(shock, ShockEntry::Target)));
    if (target == ShockTarget::Productivity) effects.productivity *= factor;
    if (target == ShockTarget::Preference) effects.preference *= factor;
    if (target == ShockTarget::Capacity) effects.capacity *= factor;
    if (target == ShockTarget::LabourScale) effects.labour_scale *= factor;
  }
  return effects;
}

template <class View, class P>
FIRMNET_INLINE ShockEffects<P> effects_at(const View& view, P step, P cursor) {
  ShockEffects<P> all;
  for (int lane = 0; lane < lanes_of<P>; ++lane) {
    const auto own = effects_in_lane(view, lane, lane_of(step, lane), lane_of(cursor, lane));
    set_lane(all.productivity, lane, own.productivity);
    set_lane(all.preference, lane, own.preference);
    set_lane(all.capacity, lane, own.capacity);
    set_lane(all.labour_scale, lane, own.labour_scale);
    set_lane(all.cursor, lane, own.cursor);
    set_lane(all.holds_until, lane, own.holds_until);
  }
  return all;
}

struct ScheduleShocks : Phase {
  template <class Economy, class P = typename Economy::Plain>
  static FIRMNET_INLINE void apply(const Economy& economy) {
    const P step = economy.plain(Macro::Step) + P(1);
    if (economy.shape.schedule == 0 || !any_above(step, economy.plain(ExtraMacro::HoldsUntil))) return;
    const ShockEffects<P> effects = effects_at(economy, step, economy.plain(ExtraMacro::Cursor));
    economy.set_plain(ExtraMacro::Cursor, effects.cursor);
    economy.set_plain(ExtraMacro::HoldsUntil, effects.holds_until);
    economy.set_plain(Macro::LabourScale, economy.plain(Macro::BaseLabourScale) * effects.labour_scale);
  }
};

// log z moves as an AR(1) process around its base.
struct DrawNoise : Phase {
  template <class Firm, class P = typename Firm::Plain>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    using Real = RealOf<P>;
    if (firm.shape.noise == Noise::None) return;
    P radius(0);
    P angle(0);
    for (int lane = 0; lane < lanes_of<P>; ++lane) {
      const auto integer = [&](Macro macro) { return std::uint64_t(std::int32_t(lane_of(firm.plain(macro), lane))); };
      const std::uint64_t key =
          integer(Macro::Key0) | integer(Macro::Key1) << 16 | integer(Macro::Key2) << 32 | integer(Macro::Key3) << 48;
      const int stream = firm.shape.noise == Noise::Common ? 0 : firm.number(lane);
      const RandomWords drawn = random_words(key, Purpose::Noise, stream, integer(Macro::Step) + 1);
      set_lane(radius, lane, Real(unit_interval(drawn.word[0], drawn.word[1])));
      set_lane(angle, lane, Real(unit_interval(drawn.word[2], drawn.word[3])));
    }
    const P kick = firm.plain(Macro::NoiseKick) * standard_normal(radius, angle);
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
    if (any_above(step, firm.plain(ExtraField::HoldsUntil))) follow_schedule(firm, step);
    P productivity = firm.plain(ExtraField::ShockedProductivity);
    if (firm.shape.noise != Noise::None) productivity = productivity * exp(firm.plain(ExtraField::Noise));
    firm.set(Field::Productivity, N(productivity));
    if (firm.shape.buffers && firm.shape.capped) set_appeal(firm);
  }

 private:
  template <class Firm, class P, class N = typename Firm::Number>
  static FIRMNET_INLINE void follow_schedule(const Firm& firm, P step) {
    const ShockEffects<P> effects = effects_at(firm, step, firm.plain(ExtraField::Cursor));
    firm.set_plain(ExtraField::Cursor, effects.cursor);
    firm.set_plain(ExtraField::HoldsUntil, effects.holds_until);
    firm.set_plain(ExtraField::ShockedProductivity, firm.plain(ExtraField::BaseProductivity) * effects.productivity);
    firm.set(Field::Preference, N(firm.plain(ExtraField::BasePreference) * effects.preference));
    if (!firm.shape.capped) return;
    const P ceiling = pow(effects.capacity / firm.plain(Field::InverseLevel), firm.plain(Macro::InverseReturns));
    firm.set_plain(ExtraField::Ceiling,
                   select(effects.capacity < P(full_capacity), ceiling, P(Format<RealOf<P>>::infinity)));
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
