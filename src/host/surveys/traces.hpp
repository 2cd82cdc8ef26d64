// Runs members until they show where they end, and describes that in terms that do not depend on phase.
#pragma once

#include "host/analysis/regimes.hpp"
#include "host/studies/trials.hpp"

namespace firmnet {

struct Trace {
  enum class Kind : std::uint8_t { Rest, Cycle, Irregular, Bursting, Collapse, Unresolved };
  static constexpr std::size_t mark_count = 6;
  static constexpr std::size_t stored_numbers = 7 + 2 * mark_count;

  Kind kind = Kind::Unresolved;
  Regime regime = Regime::Undecided;
  int period = 0;         // 0 if it has none
  bool is_sharp = false;  // it has arrived, so its errors are those of rounding or of sampling
  double output = not_a_number, lowest = not_a_number, highest = not_a_number;
  // The means of log output, log prices and distance, and then their deviations.
  std::array<double, mark_count> marks{}, errors{};
  State state;  // its last, which is not stored

  [[nodiscard]] bool wanders() const { return kind == Kind::Irregular || kind == Kind::Bursting; }
  // Whether the two may be on one attractor.
  [[nodiscard]] bool is_like(const Trace& other) const;

  void store(std::vector<double>& numbers) const;
  static Trace of(std::span<const double> numbers);
};

// A member from its own start, or without noise from a state, which is first nudged so that it cannot sit on an
// unstable point.
struct TraceOrigin {
  Request request;
  const State* state = nullptr;
};

std::vector<Trace> trace(Trials& trials, const std::vector<TraceOrigin>& origins);

}  // namespace firmnet
