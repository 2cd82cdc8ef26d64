#include "host/analysis/features.hpp"

#include <algorithm>

#include "host/analysis/regimes.hpp"
#include "host/ensemble/direct_effects.hpp"
#include "host/text/numbers.hpp"
#include "kernels/model/monitor.hpp"

namespace firmnet {
namespace {

using kernels::StopReason;

constexpr std::array<std::string_view, 7> stop_names{"",        "finished", "settled", "blew_up",
                                                     "invalid", "decided",  "reached"};

double ratio(double late, double early) { return late == early ? 1 : late / early; }

// By run.until, which leaves no whole window.
bool is_cut_short(const Job& job) {
  return job[Macro::Stop] == int(StopReason::Reached) && job[Macro::Step] < job[Macro::LastStep];
}

void describe_variables(const Job& job, Features& features) {
  const bool is_settled = features.stop() == StopReason::Settled;
  features[Feature::RuleMove] = is_settled ? 0 : job[kernels::RuleMacro::LateMove];
  if (!is_settled)
    features[Feature::RuleMoveRatio] = ratio(features[Feature::RuleMove], job[kernels::RuleMacro::EarlyMove]);
}

void describe_window(const Job& job, Features& features) {
  const double steps = features[Feature::WindowSteps] = job[Macro::WindowSteps];
  const double early_steps = job[Macro::WindowMiddle] - job[Macro::WindowStart];
  features[Feature::MaxDistance] = std::max(job[Macro::EarlyDistance], job[Macro::LateDistance]);
  features[Feature::MinDistance] = job[Macro::LeastDistance];
  features[Feature::Move] = job[Macro::LateMove];
  features[Feature::PriceRange] = job[Macro::HighestPrice] - job[Macro::LowestPrice];
  features[Feature::Tension] = job[Macro::TensionSum] / steps;
  features[Feature::Volatility] = std::sqrt(std::max(0.0, job[Macro::OutputSquares]) / steps);
  if (steps > 0) features[Feature::WindowOutput] = portable_exp(job[Macro::OutputMean]);
  if (early_steps < 1) return;
  features[Feature::DistanceRatio] = ratio(job[Macro::LateDistance], job[Macro::EarlyDistance]);
  features[Feature::MoveRatio] = ratio(job[Macro::LateMove], job[Macro::EarlyMove]);
  features[Feature::Drift] =
      (job[Macro::LatePriceSum] / (steps - early_steps) - job[Macro::EarlyPriceSum] / early_steps) / (steps / 2);
  // Of rounding noise these would mean nothing.
  if (job[Macro::LateMove] < (features[Feature::Precision] == 32 ? 1e-5 : 1e-10)) return;
  features[Feature::Synchrony] = job[Macro::CommonMoveSquares] / job[Macro::FirmMoveSquares];
  if (job[Macro::Cycles] >= 3)
    features[Feature::Period] = (job[Macro::LastCycle] - job[Macro::FirstCycle]) / (job[Macro::Cycles] - 1);
}

// A settled member would have stayed where it is all through its window.
void describe_rest(const Job& job, Features& features) {
  features[Feature::MaxDistance] = features[Feature::MinDistance] = job[Macro::Distance];
  features[Feature::Move] = job[Macro::Move];
  features[Feature::Tension] = job[Macro::Tension];
  features[Feature::WindowOutput] = job[Macro::Output];
  features[Feature::PriceRange] = features[Feature::Drift] = features[Feature::Volatility] = 0;
}

void describe_bursts(const Job& job, Features& features) {
  const double bursts = features[Feature::Bursts] = job[Macro::Bursts];
  if (bursts >= 1) features[Feature::SinceBurst] = job[Macro::Step] - job[Macro::LastBurst];
  if (bursts < 2) return;
  features[Feature::BurstInterval] = (job[Macro::LastBurst] - job[Macro::FirstBurst]) / (bursts - 1);
  features[Feature::CalmLength] = job[Macro::CalmBeforeLastBurst] / (bursts - 1);
}

template <class Limits>
void describe_approach(const Job& job, Features& features) {
  const double steps = job[Macro::LastAboveFloor] - job[Macro::LastAboveNear];
  const double distance = std::max(job[Macro::Distance], Limits::floor);
  if (job[Macro::LastAboveNear] == 0 || distance > Limits::near / 10 || steps <= 0) {
    // Still on its way: the rate comes from the window.
    const double shrinkage = features[Feature::DistanceRatio];
    if (shrinkage < 0.9 && distance > Limits::floor && features[Feature::MaxDistance] < Limits::burst) {
      features[Feature::RelaxationTime] = features[Feature::WindowSteps] / 2 / -portable_log(shrinkage);
    }
    return;
  }
  features[Feature::RelaxationTime] = steps / portable_log(Limits::near / distance);
  const double intervals = job[Macro::ApproachTurns] - 1;
  features[Feature::RelaxationCycles] = job[Macro::ApproachTurns];
  if (intervals < 2) return;
  const double period = job[Macro::ApproachTurnSum] / intervals;
  // Whole steps alone give the intervals a variance of up to 1/4.
  features[Feature::RelaxationIrregularity] =
      std::sqrt(std::max(0.0, job[Macro::ApproachTurnSquares] / intervals - period * period - 0.25)) / period;
  if (std::isnan(features[Feature::Period])) features[Feature::Period] = period;
}

void describe_losses(const Member& member, const Job& job, Detail detail, Features& features) {
  const double first = job[Macro::FirstShock];
  const bool dead = features.stop() == StopReason::BlewUp;
  if (features[Feature::HasEquilibrium] == 0 || first > job[Macro::LastStep]) return;
  // Its losses to the end of the run cannot be known.
  if (features.stop() == StopReason::Decided || is_cut_short(job)) return;
  if (detail == Detail::All && !member.shocks.empty())
    features[Feature::DirectLoss] = DirectEffects(member, job[Macro::LastStep]).loss(first);
  // After its stop a settled member keeps its last output, and a dead one has none.
  const double steps_left = job[Macro::LastStep] - std::max(job[Macro::Step] - (dead ? 1 : 0), first - 1);
  features[Feature::PeakLoss] = dead ? 1 : job[Macro::PeakLoss];
  features[Feature::CumulativeLoss] = job[Macro::TotalLoss] + steps_left * (dead ? 1 : 1 - job[Macro::Output]);
  if (!dead && job[Macro::LastOutsideBand] < job[Macro::Step])
    features[Feature::RecoveryTime] = std::max(0.0, job[Macro::LastOutsideBand] - first + 1);
}

double stopped_share(const Job& job) {
  constexpr double stopped = 1e-6;
  int count = 0;
  for (int firm = 0; firm < job.layout.firms; ++firm)
    count += int(job[Field::Level][firm] * job[Field::InverseLevel][firm] < stopped);
  return double(count) / job.layout.firms;
}

double lyapunov_exponent(const Job& job) {
  const bool at_equilibrium = job[Macro::Distance] < kernels::Limits<double>::near && job[Macro::Bursts] < 2;
  if (at_equilibrium && job[Macro::ApproachSteps] > 0) return job[Macro::ApproachGrowth] / job[Macro::ApproachSteps];
  return job[Macro::WindowGrowth] / job[Macro::WindowSteps];
}

}  // namespace

const char* name_of(Feature feature) {
  constexpr std::array<const char*, std::size_t(Feature::Count)> names{"steps_run",
                                                                       "stop",
                                                                       "precision",
                                                                       "has_equilibrium",
                                                                       "noisy",
                                                                       "distance",
                                                                       "max_distance",
                                                                       "min_distance",
                                                                       "distance_ratio",
                                                                       "move",
                                                                       "move_ratio",
                                                                       "price_level",
                                                                       "price_range",
                                                                       "drift",
                                                                       "tension",
                                                                       "output",
                                                                       "window_steps",
                                                                       "bursts",
                                                                       "burst_interval",
                                                                       "calm_length",
                                                                       "since_burst",
                                                                       "synchrony",
                                                                       "period",
                                                                       "lyapunov",
                                                                       "relaxation_time",
                                                                       "relaxation_cycles",
                                                                       "relaxation_irregularity",
                                                                       "peak_loss",
                                                                       "cumulative_loss",
                                                                       "recovery_time",
                                                                       "volatility",
                                                                       "volatility_ratio",
                                                                       "price_volatility",
                                                                       "price_volatility_error",
                                                                       "level_volatility",
                                                                       "level_volatility_error",
                                                                       "first_step",
                                                                       "work",
                                                                       "direct_loss",
                                                                       "stopped_share",
                                                                       "rule_move",
                                                                       "rule_move_ratio",
                                                                       "window_output",
                                                                       "calm_regime"};
  return names[std::size_t(feature)];
}

Feature feature_named(std::string_view name) {
  int feature = 0;
  while (feature < int(Feature::Count) && name != name_of(Feature(feature))) ++feature;
  return Feature(feature);
}

std::vector<Feature> feature_columns(const Experiment& experiment) {
  using enum Feature;
  if (experiment.is_naive()) {
    return {StepsRun,
            Stop,
            Precision,
            HasEquilibrium,
            Noisy,
            Distance,
            MaxDistance,
            MinDistance,
            DistanceRatio,
            Move,
            MoveRatio,
            WindowSteps,
            RelaxationTime,
            PriceVolatility,
            PriceVolatilityError,
            LevelVolatility,
            LevelVolatilityError,
            VolatilityRatio};
  }
  std::vector<Feature> columns;
  for (int feature = 0; feature <= int(VolatilityRatio); ++feature) columns.push_back(Feature(feature));
  columns.insert(columns.end(), {DirectLoss, StoppedShare});
  if (experiment.rules_decide) columns.insert(columns.end(), {RuleMove, RuleMoveRatio});
  columns.push_back(WindowOutput);
  if (experiment.mentions(Key::CalmSteps)) columns.push_back(CalmRegime);
  return columns;
}

void append_feature(std::string& text, Feature feature, double value) {
  if (std::isnan(value)) return;
  if (feature == Feature::Stop) {
    text += stop_names.at(std::size_t(value));
    return;
  }
  if (feature == Feature::CalmRegime) {
    text += name_of(Regime(value));
    return;
  }
  if (feature == Feature::Precision) text += 'f';
  append_number(text, value);
}

double parse_feature(Feature feature, std::string_view text) {
  if (feature == Feature::Stop)
    return double((std::ranges::find(stop_names, text) - stop_names.begin()) % std::ptrdiff_t(stop_names.size()));
  for (int regime = 0; feature == Feature::CalmRegime && regime < regime_count; ++regime) {
    if (text == name_of(Regime(regime))) return regime;
  }
  return parse_number(text.substr(feature == Feature::Precision && !text.empty() ? 1 : 0)).value_or(not_a_number);
}

Features extract_features(const MemberJob& job, double first_step, Detail detail) {
  const Member& member = job.member;
  const bool narrow = job.width == kernels::Width::F32;
  const double noise = member.settings[Key::NoiseSize];
  Features features;
  features[Feature::StepsRun] = job[Macro::Step];
  features[Feature::FirstStep] = first_step;
  features[Feature::Work] = job[Macro::Step] - first_step;
  features[Feature::Stop] = job[Macro::Stop];
  features[Feature::Precision] = narrow ? 32 : 64;
  features[Feature::HasEquilibrium] = member.economy->equilibrium().found ? 1 : 0;
  features[Feature::Noisy] = member.is_noisy() ? 1 : 0;
  features[Feature::Distance] = job[Macro::Distance];
  features[Feature::PriceLevel] = job[Macro::PriceLevel];
  features[Feature::Output] = job[Macro::Output];
  describe_bursts(job, features);
  describe_losses(member, job, detail, features);
  if (features.stop() == StopReason::BlewUp) return features;
  if (job.shape.buffers) features[Feature::StoppedShare] = stopped_share(job);
  if (is_cut_short(job)) {
    features[Feature::WindowSteps] = 0;
    return features;
  }
  if (member.rules && member.rules->book.decides()) describe_variables(job, features);
  if (features.stop() == StopReason::Settled) {
    describe_rest(job, features);
  } else {
    describe_window(job, features);
  }
  if (noise > 0) {
    features[Feature::VolatilityRatio] = features[Feature::Volatility] / noise;
  } else if (job[Macro::Bursts] < 2 && features[Feature::Noisy] == 0) {
    narrow ? describe_approach<kernels::Limits<float>>(job, features)
           : describe_approach<kernels::Limits<double>>(job, features);
  }
  if (job.has_slopes) features[Feature::Lyapunov] = lyapunov_exponent(job);
  return features;
}

}  // namespace firmnet
