#include "host/analysis/regimes.hpp"

#include <algorithm>

namespace firmnet {
namespace {

// A window shorter than this cannot tell a cycle from a transient.
constexpr double shortest_window = 100;

class Judge {
 public:
  Judge(const Features& features, const Settings& thresholds) : features_(features), thresholds_(thresholds) {}

  [[nodiscard]] Regime verdict() const {
    if (!std::isnan(is(Feature::CalmRegime))) return Regime(is(Feature::CalmRegime));
    const Regime regime = verdict_on_economy();
    return regime <= Regime::Inflationary && variables_move() ? Regime::Undecided : regime;
  }

  // Rules can hold an economy at rest anywhere, so a balanced labour market does not make it competitive.
  [[nodiscard]] bool rests_elsewhere() const {
    using enum Feature;
    return !std::isnan(is(RuleMove)) && !variables_move() && is(Move) < floor(Key::Stationary, 1e-5) &&
           std::abs(is(Tension)) < floor(Key::Balanced, 1e-6) && !is_near_equilibrium();
  }

  // One that feeds a decision may yet cross a threshold, unless it slows and has nearly arrived.
  [[nodiscard]] bool variables_move() const {
    using enum Feature;
    const bool arrives = is(RuleMoveRatio) < limit(Key::Shrinking) && is(RuleMove) * is(WindowSteps) / 2 < 1e-2;
    return is(RuleMove) > (is(Precision) == 32 ? 1e-5 : 1e-9) && !arrives;
  }

 private:
  [[nodiscard]] Regime verdict_on_economy() const {
    using enum Feature;
    if (features_.never_ran()) return Regime::Invalid;
    if (features_.stop() == kernels::StopReason::BlewUp) return Regime::Collapse;
    if (is(StoppedShare) == 1) return Regime::Collapse;
    if (features_.stop() == kernels::StopReason::Settled) return resting_place();
    if (is(WindowSteps) < shortest_window) return Regime::Undecided;
    if (runs_away()) return Regime::Collapse;
    if (is(Noisy) != 0) return Regime::Undecided;
    if (has_crises()) return Regime::Crises;
    if (is(Move) < floor(Key::Stationary, 1e-5) && !is_leaving() && !creeps()) return resting_place();
    const bool slowing = is(MoveRatio) < limit(Key::Shrinking);
    if (slowing && is(HasEquilibrium) != 0 && is(DistanceRatio) < limit(Key::Shrinking) &&
        is(MaxDistance) < 100 * limit(Key::NearEquilibrium))
      return Regime::Competitive;
    if (slowing && is(Move) < 1000 * limit(Key::Stationary) && is(MinDistance) > 0.9 * is(MaxDistance) &&
        !(creeps() && is(DistanceRatio) > 1))
      return resting_place();
    if (features_.stop() == kernels::StopReason::Decided && sinks()) return Regime::Deflationary;
    const auto steady = [&](Feature ratio) { return is(ratio) >= 0.5 && is(ratio) <= 2; };
    const bool swings =
        is(Move) > 1e-2 || (is(Move) > 100 * limit(Key::Stationary) && !slowing && !std::isnan(is(Period)));
    return swings && steady(MoveRatio) && steady(DistanceRatio) && !drifts() ? Regime::Oscillating : Regime::Undecided;
  }

  [[nodiscard]] double is(Feature feature) const { return features_[feature]; }
  [[nodiscard]] double limit(Key key) const { return thresholds_[key]; }
  // f32's rounding noise lies above the thresholds that suit f64.
  [[nodiscard]] double floor(Key key, double in_f32) const {
    return is(Feature::Precision) == 32 ? std::max(limit(key), in_f32) : limit(key);
  }

  // A straight line has a range of drift x window. Deep oscillations also wander for thousands of steps, but
  // their single moves dwarf the trend.
  [[nodiscard]] bool drifts() const {
    const double drift = std::abs(is(Feature::Drift));
    return drift > limit(Key::Drift) && drift * is(Feature::WindowSteps) > 0.75 * is(Feature::PriceRange) &&
           is(Feature::Move) < 100 * drift;
  }

  // The way down to deflation looks straight too, but it begins near equilibrium, speeds up, and then slows.
  [[nodiscard]] bool runs_away() const {
    using enum Feature;
    const bool keeps_its_pace = is(MoveRatio) >= (1 + limit(Key::Shrinking)) / 2 && is(MoveRatio) <= 1.25;
    return drifts() && keeps_its_pace && is(MinDistance) > 5 && is(Move) < 10 * std::abs(is(Drift));
  }

  // Near equilibrium every move is small, so what counts is the move beside the distance. An unstable equilibrium that
  // is left slowly is not reached, and a slow approach is not deflation.
  [[nodiscard]] bool creeps() const {
    using enum Feature;
    const double near = limit(Key::NearEquilibrium);
    if (is(HasEquilibrium) == 0 || is(Precision) == 32 || is(Distance) > 100 * near) return false;
    if (is(Move) * is(WindowSteps) < 1e-4 * is(Distance)) return false;
    constexpr double rounding = 1e-12;
    const double growth = is(MaxDistance) * (1 - 1 / is(DistanceRatio));
    return is(Distance) >= near || (is(MinDistance) > rounding && growth > rounding);
  }

  // Deep in deflation and slowing fast. A full run would have shown where it rests, so only run.quick counts this.
  [[nodiscard]] bool sinks() const {
    using enum Feature;
    return is(Tension) < 0 && is(MinDistance) > 5 && is(Move) < 0.03 && is(MoveRatio) < 0.25;
  }

  // Near the edge of stability rounding noise flares by a few orders of magnitude and dies again; that is not leaving.
  [[nodiscard]] bool is_leaving() const {
    return is(Feature::MoveRatio) > 10 && is(Feature::Move) > limit(Key::Stationary) / 100 &&
           is(Feature::Precision) == 64;
  }

  // The calm between two bursts may be longer than the window, or too shallow for them to be counted.
  [[nodiscard]] bool has_crises() const {
    using enum Feature;
    const bool recurring = is(Bursts) >= 2 && is(SinceBurst) < std::max(is(WindowSteps), 3 * is(BurstInterval));
    const bool comes_back = is(MinDistance) < limit(Key::Quiet) * is(MaxDistance);
    const bool peaks_in_both_halves = is(MaxDistance) > 0.1 && is(MinDistance) < 10 * limit(Key::NearEquilibrium) &&
                                      is(DistanceRatio) > 0.25 && is(DistanceRatio) < 4;
    return recurring ? comes_back || is(MaxDistance) < limit(Key::NearEquilibrium) : comes_back && peaks_in_both_halves;
  }

  [[nodiscard]] bool is_near_equilibrium() const {
    return is(Feature::HasEquilibrium) != 0 && is(Feature::Distance) < floor(Key::NearEquilibrium, 1e-3);
  }

  // At rest with no labour tension every market clears, as after a permanent shock.
  [[nodiscard]] Regime resting_place() const {
    const double tension = is(Feature::Tension);
    if (is_near_equilibrium()) return Regime::Competitive;
    if (std::abs(tension) < floor(Key::Balanced, 1e-6))
      return is(Feature::HasEquilibrium) != 0 && std::isnan(is(Feature::RuleMove)) ? Regime::Competitive
                                                                                   : Regime::Undecided;
    return tension < 0 ? Regime::Deflationary : tension > 0 ? Regime::Inflationary : Regime::Undecided;
  }

  const Features& features_;
  const Settings& thresholds_;
};

}  // namespace

const char* name_of(Regime regime) {
  constexpr std::array<const char*, regime_count> names{"competitive", "deflationary", "inflationary", "oscillating",
                                                        "crises",      "collapse",     "undecided",    "invalid"};
  return names[std::size_t(regime)];
}

Regime classify(const Features& features, const Settings& thresholds) { return Judge(features, thresholds).verdict(); }

const char* pattern_of(Regime regime, const Features& features, const Settings& thresholds) {
  if (!std::isnan(features[Feature::CalmRegime])) return "without_noise";
  if (regime == Regime::Collapse)
    return features.stop() == kernels::StopReason::BlewUp ? "blow_up"
           : features[Feature::StoppedShare] == 1         ? "standstill"
                                                          : "drift";
  if (regime == Regime::Oscillating && !std::isnan(features[Feature::Lyapunov])) {
    if (features[Feature::Lyapunov] > thresholds[Key::Chaos]) return "chaos";
    return features[Feature::Synchrony] > thresholds[Key::Synchrony] ? "synchronised" : "unsynchronised";
  }
  if (const Judge judge(features, thresholds); regime == Regime::Undecided && features[Feature::Noisy] == 0) {
    if (judge.rests_elsewhere()) return "other_rest";
    if (judge.variables_move() && features[Feature::Move] < thresholds[Key::Stationary]) return "variables_move";
  }
  if (regime != Regime::Competitive || std::isnan(features[Feature::RelaxationCycles])) return "";
  if (features[Feature::RelaxationCycles] < 4) return "exponential";
  return features[Feature::RelaxationIrregularity] > thresholds[Key::Irregular] ? "damped_chaos" : "damped_oscillation";
}

std::string pattern_or_reason(Regime regime, const Outcome& outcome, const Settings& thresholds) {
  return !outcome.reason.empty() ? outcome.reason : pattern_of(regime, outcome.features, thresholds);
}

MemberResult result_of(const Outcome& outcome, const Settings& thresholds, const Experiment& experiment) {
  const Regime regime = classify(outcome.features, thresholds);
  MemberResult result{outcome.member, name_of(regime), pattern_or_reason(regime, outcome, thresholds), {}};
  for (const Feature feature : feature_columns(experiment)) {
    if (feature != Feature::Stop) result.features[name_of(feature)] = outcome.features[feature];
  }
  std::size_t next = 0;
  for (const std::string& column : measure_columns(experiment))
    result.features[column] = next < outcome.measures.size() ? outcome.measures[next++] : not_a_number;
  return result;
}

Doubt doubt_of_f32(const Features& features, const Settings& thresholds) {
  using enum Feature;
  constexpr double overflow = 76;
  // f32's rounding noise sets off bursts, cuts the calm between them short, and freezes slow approaches.
  if (features[Bursts] > 0 || features[MaxDistance] > overflow || features[Distance] > overflow) return Doubt::Whole;
  const auto whole_if = [](bool holds) { return holds ? Doubt::Whole : Doubt::None; };
  switch (classify(features, thresholds)) {
    case Regime::Competitive:
      return whole_if(features[Distance] > thresholds[Key::NearEquilibrium] &&
                      features.stop() != kernels::StopReason::Settled);
    case Regime::Deflationary:
    case Regime::Inflationary:
      return whole_if(features[Distance] < 0.1);
    case Regime::Oscillating: {
      // In f64 a dip may go deep enough to make a crisis. A quick run trades labels for steps, so it takes fewer.
      const double dip = thresholds.on(Key::Quick) ? std::clamp(0.012 * features[MaxDistance], 1e-3, 0.05)
                                                   : std::max(1e-2, 0.03 * features[MaxDistance]);
      if (features[MinDistance] < dip) return Doubt::Whole;
      return features[MaxDistance] > overflow / 2 ? Doubt::Start : Doubt::None;
    }
    default:
      return Doubt::Whole;
  }
}

Interval share_interval(double count, double total) {
  constexpr double z = 1.959963984540054;
  const double centre = (count + z * z / 2) / (total + z * z);
  const double half_width = z * std::sqrt(count * (total - count) / total + z * z / 4) / (total + z * z);
  return {count == 0 ? 0 : centre - half_width, count == total ? 1 : centre + half_width};
}

}  // namespace firmnet
