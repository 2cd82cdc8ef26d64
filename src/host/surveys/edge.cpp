#include "host/surveys/edge.hpp"

#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

// Two states on either side of the border. They draw apart, so they are brought together again and again.
class Straddle {
 public:
  Straddle(Kicker& kicker, const FatalKick& kick)
      : kicker_(kicker),
        member_(kicker.member()),
        experiment_(kicker.trials().ensemble().experiment()),
        size_(kick.norm),
        patience_(std::min(member_.settings[Key::Steps], 2 * kicker.patience())),
        returns_(state_of(kicker.job_of(kick.direction, 0.99 * kick.norm))),
        fails_(state_of(kicker.job_of(kick.direction, kick.norm))) {}

  // Returns false if they turn out to be on one side.
  bool narrow(int halvings) {
    const auto are_back = [&](const std::vector<State>& states) {
      const auto ask = [&](std::size_t k) {
        return kicker_.until_plain([&, k] { return job_from(states[k]); }, size_, patience_);
      };
      return each(kicker_.trials().run(states.size(), ask), Kicker::has_returned);
    };
    if (are_back({returns_, fails_}) != std::vector{true, false}) return false;
    for (int halving = 0; halving < halvings; ++halving) {
      State middle = returns_;
      for (std::size_t k = 0; k < middle.numbers.size(); ++k) {
        if (middle.numbers[k] != fails_.numbers[k]) middle.numbers[k] = (middle.numbers[k] + fails_.numbers[k]) / 2;
      }
      (are_back({middle})[0] ? returns_ : fails_) = middle;
    }
    return true;
  }

  // Steps both for as long as they stay together, and gives the outputs on the way.
  std::vector<double> advance(double most_steps) {
    constexpr double apart = 1e-5;
    const std::vector<Outcome> ahead = both_for(most_steps);
    std::size_t steps = 1;
    const auto are_together = [&](std::size_t step) {
      return step < std::min(ahead[0].records.size(), ahead[1].records.size()) &&
             std::abs(ahead[0].records[step] / ahead[1].records[step] - 1) < apart;
    };
    while (are_together(steps)) ++steps;
    if (--steps == 0) return {};
    std::vector<Outcome> moved = both_for(double(steps));
    std::tie(returns_, fails_) = std::tie(moved[0].state, moved[1].state);
    return {moved[0].records.begin() + 1, moved[0].records.end()};
  }

  [[nodiscard]] const State& state() const { return fails_; }

 private:
  [[nodiscard]] State state_of(const Job& job) const { return State::of(job, Prints::of(experiment_, member_)); }

  [[nodiscard]] MemberJob job_from(const State& state) const {
    MemberJob job = continued_job(experiment_, member_, state);
    forget_history(job);
    return job;
  }

  std::vector<Outcome> both_for(double steps) {
    return kicker_.trials().run(2, [&](std::size_t k) {
      return errand_for(member_, {[&, k](const Member& /*own*/) {
                                    return recorded_for(job_from(k == 0 ? returns_ : fails_), steps, {"output"});
                                  },
                                  no_further_leg});
    });
  }

  Kicker& kicker_;
  const Member& member_;
  const Experiment& experiment_;
  double size_, patience_;
  State returns_, fails_;
};

}  // namespace

EdgeState follow_border(Kicker& kicker, const FatalKick& kick) {
  constexpr int most_rounds = 24;
  constexpr std::size_t enough_steps = 1500;
  Straddle straddle(kicker, kick);
  EdgeState edge;
  for (int round = 0; round < most_rounds && edge.outputs.size() < enough_steps && !edge.is_at_rest; ++round) {
    if (!straddle.narrow(round == 0 ? 28 : 18)) break;
    const std::vector<double> more = straddle.advance(enough_steps);
    if (more.empty()) break;
    edge.outputs.insert(edge.outputs.end(), more.begin(), more.end());
    edge.state = straddle.state();
    const std::span<const double> late = std::span(edge.outputs).last(std::min<std::size_t>(edge.outputs.size(), 100));
    const auto [low, high] = std::ranges::minmax(late);
    edge.is_at_rest = late.size() == 100 && high - low < 1e-4 * high;
  }
  const std::span<const double> half = std::span(edge.outputs).subspan(edge.outputs.size() / 2);
  if (!half.empty())
    edge.output = edge.is_at_rest ? half.back() : std::accumulate(half.begin(), half.end(), 0.0) / double(half.size());
  return edge;
}

}  // namespace firmnet
