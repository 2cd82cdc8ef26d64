// Kicks one economy away from its equilibrium, to find the smallest from which it does not return.
#pragma once

#include "host/studies/thresholds.hpp"
#include "host/surveys/evolution.hpp"

namespace firmnet {

// What a kick may change.
struct Lever {
  int firm;
  bool is_level;
};

struct FatalKick {
  Direction direction;  // by lever, of length 1
  double norm = infinity;
  Regime fate = Regime::Competitive;
  bool was_gaining = false;  // the search, when it ended

  [[nodiscard]] bool is_found() const { return std::isfinite(norm); }
};

class Kicker {
 public:
  static constexpr double largest_norm = 10;
  static constexpr std::size_t seeds_a_race = 16;

  // The member must be calm, and have an equilibrium.
  Kicker(Trials& trials, Member member, std::vector<Lever> levers);

  // What follows a kick of a millionth. Nothing else means anything unless that is a return.
  Outcome try_nudge();
  // The smallest along each of `count` directions, each confirmed by a whole run.
  std::vector<FatalKick> along(std::size_t count, const std::function<Direction(std::size_t)>& direction);
  // Improves on these, the best first, until it has taken so many economy-steps or nothing more is gained.
  FatalKick improve(std::vector<FatalKick> seeds, double economy_steps, const std::function<void(double)>& on_progress);

  [[nodiscard]] Kick kick_of(const Direction& direction, double norm) const;
  [[nodiscard]] MemberJob job_of(const Direction& direction, double norm) const;

  // Runs a job until it has plainly returned or gone, or for `patience` steps. `size` is about that of its kick.
  [[nodiscard]] Request until_plain(std::function<MemberJob()> make, double size, double patience) const;
  static bool has_returned(const Outcome& outcome) { return outcome.features.stop() == kernels::StopReason::Decided; }
  [[nodiscard]] double patience() const { return patience_; }
  [[nodiscard]] const Member& member() const { return member_; }
  [[nodiscard]] Trials& trials() const { return trials_; }

 private:
  struct Climber;
  using Directions = std::function<Direction(std::size_t)>;

  [[nodiscard]] Request whole_run(const Direction& direction, double norm) const;
  std::vector<Threshold> plain_thresholds(std::size_t count, const Directions& direction, std::vector<double> ladder,
                                          int bisections, const std::vector<double>& scales = {});
  void wait_longer();
  Regime confirm(const FatalKick& kick);
  FatalKick race(const std::vector<FatalKick>& seeds, double economy_steps, const std::function<void()>& on_round);
  void climb(std::vector<Climber>& climbers);
  std::vector<double> severities(const std::vector<Climber>& climbers,
                                 const std::vector<std::vector<Direction>>& samples);

  Trials& trials_;
  Member member_;
  std::vector<Lever> levers_;
  // A run that takes longer, or stays this much farther than its kick, is taken not to return.
  double patience_ = 0, far_ = 3;
  std::uint64_t climbs_ = 0;
};

}  // namespace firmnet
