// What is known of a finished member. docs/results.md defines each feature.
#pragma once

#include "host/ensemble/job.hpp"

namespace firmnet {

// clang-format off
// Files know these by the names in features.cpp, which must stay.
enum class Feature : std::uint8_t {
  StepsRun, Stop, Precision, HasEquilibrium, Noisy,
  Distance, MaxDistance, MinDistance, DistanceRatio,
  Move, MoveRatio,
  PriceLevel, PriceRange, Drift, Tension, Output, WindowSteps,
  Bursts, BurstInterval, CalmLength, SinceBurst,
  Synchrony, Period, Lyapunov,
  RelaxationTime, RelaxationCycles, RelaxationIrregularity,
  PeakLoss, CumulativeLoss, RecoveryTime, Volatility, VolatilityRatio,
  PriceVolatility, PriceVolatilityError, LevelVolatility, LevelVolatilityError,
  FirstStep, Work,
  DirectLoss, StoppedShare,
  RuleMove, RuleMoveRatio,
  WindowOutput, CalmRegime,
  Count
};
// clang-format on

class Features {
 public:
  Features() { values.fill(not_a_number); }
  double& operator[](Feature feature) { return values[std::size_t(feature)]; }
  double operator[](Feature feature) const { return values[std::size_t(feature)]; }
  [[nodiscard]] kernels::StopReason stop() const { return kernels::StopReason((*this)[Feature::Stop]); }

  static Features of_invalid() {
    Features features;
    features[Feature::Stop] = int(kernels::StopReason::Invalid);
    features[Feature::StepsRun] = features[Feature::Work] = 0;
    return features;
  }
  [[nodiscard]] bool never_ran() const { return (*this)[Feature::Stop] == int(kernels::StopReason::Invalid); }

  std::array<double, std::size_t(Feature::Count)> values{};
};

const char* name_of(Feature feature);
// Feature::Count stands for one that this release lacks.
Feature feature_named(std::string_view name);
// The features that members.csv has, in order.
std::vector<Feature> feature_columns(const Experiment& experiment);

// As members.csv holds it, and back again.
void append_feature(std::string& text, Feature feature, double value);
double parse_feature(Feature feature, std::string_view text);

// The direct loss decides no label, and with fading shocks it costs as much as making the member.
enum class Detail : bool { ForLabel, All };
Features extract_features(const MemberJob& job, double first_step, Detail detail = Detail::All);

}  // namespace firmnet
