// Sets the productivities, preferences and labour scale of the coming step. Unshocked runs skip all of it.
#pragma once

#include "kernels/model/tally.hpp"
#include "kernels/numbers/random.hpp"

namespace firmnet::kernels {

// The product of 1 + strength over the shocks to `target`; `hit(k)` is 1 where shock k applies.
template <class View, class Hit, class P = typename View::Plain>
FIRMNET_INLINE P shock_multiplier(const View& view, ShockTarget target, const Hit& hit) {
  P multiplier(1);
  for (int shock = 0; shock < view.shape.shocks; ++shock) {
    const P factor = fma(view.plain(ShockMacro::Strength, shock), hit(shock), P(1));
    multiplier = select(view.plain(ShockMacro::Target, shock) == P(int(target)), multiplier * factor, multiplier);
  }
  return multiplier;
}

// A shock has its full size from Start to End - 1, and then fades at its recovery rate.
struct ScheduleShocks {
  template <class Economy, class P = typename Economy::Plain>
  static FIRMNET_INLINE void apply(const Economy& economy) {
    const P step = economy.plain(Macro::Step) + P(1);
    for (int shock = 0; shock < economy.shape.shocks; ++shock) {
      const P overdue = step - economy.plain(ShockMacro::End, shock) + P(1);
      const P left = select(overdue > P(0), exp(-overdue * economy.plain(ShockMacro::RecoveryRate, shock)), P(1));
      const P strength =
          select(step < economy.plain(ShockMacro::Start, shock), P(0), economy.plain(ShockMacro::Size, shock) * left);
      economy.set_plain(ShockMacro::Strength, shock, strength);
    }
    const P multiplier = shock_multiplier(economy, ShockTarget::LabourScale, [](int /*shock*/) { return P(1); });
    economy.set_plain(Macro::LabourScale, economy.plain(Macro::BaseLabourScale) * multiplier);
  }
};

// log z moves as an AR(1) process around its base.
struct DrawNoise {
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
    firm.set_plain(ShockField::Noise, fma(firm.plain(Macro::NoiseMemory), firm.plain(ShockField::Noise), kick));
  }
};

struct ApplyShocks {
  template <class Firm, class N = typename Firm::Number>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    if (!firm.shape.shocked()) return;
    const auto hit = [&](int shock) { return firm.plain(ShockField::Hit, shock); };
    auto productivity =
        firm.plain(ShockField::BaseProductivity) * shock_multiplier(firm, ShockTarget::Productivity, hit);
    if (firm.shape.noise != Noise::None) productivity = productivity * exp(firm.plain(ShockField::Noise));
    firm.set(Field::Productivity, N(productivity));
    firm.set(Field::Preference,
             N(firm.plain(ShockField::BasePreference) * shock_multiplier(firm, ShockTarget::Preference, hit)));
  }
};

struct SumPreferences {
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
