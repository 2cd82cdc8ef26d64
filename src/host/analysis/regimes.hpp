// Verdicts, as pure functions of a member's features and the [thresholds] keys.
#pragma once

#include "host/analysis/outcome.hpp"

namespace firmnet {

enum class Regime : std::uint8_t {
  Competitive,
  Deflationary,
  Inflationary,
  Oscillating,
  Crises,
  Collapse,
  Undecided,
  Invalid
};
inline constexpr int regime_count = 8;

const char* name_of(Regime regime);
Regime classify(const Features& features, const Settings& thresholds);
// Whether it swings about a tenth of its equilibrium output, or less.
inline bool is_depressed(Regime regime, double output) { return regime == Regime::Oscillating && output < 0.1; }
// Empty where the features cannot tell.
const char* pattern_of(Regime regime, const Features& features, const Settings& thresholds);
// What the column `pattern` holds.
std::string pattern_or_reason(Regime regime, const Outcome& outcome, const Settings& thresholds);

MemberResult result_of(const Outcome& outcome, const Settings& thresholds, const Experiment& experiment);

// What run.precision = "mixed" must repeat in f64. Whether a violent economy survives its first steps can turn on
// rounding, and later hardly ever does. Given a member that ran in f64, this foretells the same.
enum class Doubt : std::uint8_t { None, Start, Whole };
inline constexpr double doubted_start_steps = 128;
Doubt doubt_of_f32(const Features& features, const Settings& thresholds);

struct Interval {
  double low, high;
};
// Wilson's 95% interval for a share.
Interval share_interval(double count, double total);

}  // namespace firmnet
