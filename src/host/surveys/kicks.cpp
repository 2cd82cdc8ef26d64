#include "host/surveys/kicks.hpp"

#include <bit>

#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

const std::vector<double>& whole_ladder() {
  static const std::vector<double> ladder{0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 1, 2, 5, Kicker::largest_norm};
  return ladder;
}

// A run that is undecided may only be slow to return.
bool is_as_sure(const FatalKick& kick, const FatalKick& before) {
  return kick.fate != Regime::Competitive && (kick.fate != Regime::Undecided || before.fate == Regime::Undecided);
}

Regime plain_fate(const Outcome& outcome) {
  return Kicker::has_returned(outcome) ? Regime::Competitive : Regime::Undecided;
}

}  // namespace

// One line of search. Its samples lie at the norm of the best kick that it has found.
struct Kicker::Climber {
  Evolution evolution;
  FatalKick best;
  double horizon = 0;  // the steps after which its samples are scored
  int rounds_in_vain = 0;
};

Kicker::Kicker(Trials& trials, Member member, std::vector<Lever> levers)
    : trials_(trials), member_(std::move(member)), levers_(std::move(levers)) {}

Kick Kicker::kick_of(const Direction& direction, double norm) const {
  Kick kick{std::vector<double>(member_.firms()), std::vector<double>(member_.firms())};
  for (std::size_t k = 0; k < levers_.size(); ++k)
    (levers_[k].is_level ? kick.level : kick.price)[levers_[k].firm] = norm * direction[k] + 0.0;
  return kick;
}

MemberJob Kicker::job_of(const Direction& direction, double norm) const {
  MemberJob job = make_job(member_, kicked_start(member_, kick_of(direction, norm)));
  set_steps(job, 0, member_.settings.on(Key::EarlyStop));
  return job;
}

Request Kicker::whole_run(const Direction& direction, double norm) const {
  return errand_for(member_, {[=, this](const Member& /*own*/) { return job_of(direction, norm); }});
}

Request Kicker::until_plain(std::function<MemberJob()> make, double size, double patience) const {
  const double near = std::min(1e-2, size / 30);
  const double far = far_ + size;
  const auto last_step = std::make_shared<double>();
  const auto leg_after = [=](const MemberJob& job) {
    const double steps = std::ceil(std::max(20.0, (job[Macro::Step] - *last_step + patience) / 8));
    return Leg::to(std::min(job[Macro::Step] + steps, *last_step), 20);
  };
  const auto is_back = [=](const MemberJob& job) {
    return !job.has_blown_up() && job[Macro::Distance] < near &&
           std::max(job[Macro::EarlyDistance], job[Macro::LateDistance]) < near;
  };
  const auto make_first = [=, make = std::move(make)](const Member& /*own*/) {
    MemberJob job = make();
    *last_step = job[Macro::Step] + patience;
    job.aim(leg_after(job));
    return job;
  };
  const auto next_leg = [=](const MemberJob& job) {
    const bool goes_on = job[Macro::Stop] == int(kernels::StopReason::Finished) && job[Macro::Step] < *last_step;
    return goes_on && !is_back(job) && job[Macro::LeastDistance] < far ? std::optional(leg_after(job)) : std::nullopt;
  };
  const auto finish = [=](const MemberJob& job, Outcome& outcome) {
    if (is_back(job)) outcome.features[Feature::Stop] = int(kernels::StopReason::Decided);
  };
  return errand_for(member_, {make_first, next_leg, finish});
}

Outcome Kicker::try_nudge() {
  Draws draws(member_.key, for_searches);
  const Direction direction = with_length(each(levers_, [&](const Lever& /*lever*/) { return draws.normal(); }), 1);
  Outcome outcome = trials_.run(whole_run(direction, 1e-6));
  // A kick may take longer to fade than this one did.
  const double steps = member_.settings[Key::Steps];
  const double relaxation = outcome.features[Feature::RelaxationTime];
  patience_ = std::min(steps, std::ceil(400 + 20 * (std::isnan(relaxation) ? 20 : relaxation)));
  return outcome;
}

std::vector<Threshold> Kicker::plain_thresholds(std::size_t count, const Directions& direction,
                                                std::vector<double> ladder, int bisections,
                                                const std::vector<double>& scales) {
  const auto push = [&](std::size_t k, double size) {
    const double norm = scales.empty() ? size : size * scales[k];
    return until_plain([&, k, norm] { return job_of(direction(k), norm); }, norm, patience_);
  };
  return ThresholdSearch{count, std::move(ladder), bisections, push, nullptr, nullptr, plain_fate}.run(trials_);
}

void Kicker::wait_longer() {
  const double steps = member_.settings[Key::Steps];
  far_ = patience_ >= steps && far_ > 20 ? infinity : 2 * far_;
  patience_ = std::min(2 * patience_, steps);
}

Regime Kicker::confirm(const FatalKick& kick) {
  return classify(trials_.run(whole_run(kick.direction, kick.norm)).features, member_.settings);
}

// A return that merely took long shows in the whole run, and then the search is repeated with more patience, and at
// last with whole runs.
std::vector<FatalKick> Kicker::along(std::size_t count, const Directions& direction) {
  constexpr int bisections = 8;
  std::vector<FatalKick> kicks(count);
  for (std::vector<int> open = range_of(0, int(count)); !open.empty();) {
    const auto own = [&](std::size_t k) { return direction(open[k]); };
    const auto push = [&](std::size_t k, double norm) { return whole_run(own(k), norm); };
    const bool is_last = std::isinf(far_);
    const std::vector<Threshold> found =
        is_last ? ThresholdSearch{open.size(), whole_ladder(), bisections, push}.run(trials_)
                : plain_thresholds(open.size(), own, whole_ladder(), bisections);
    const auto failed = those(range_of(0, int(open.size())), [&](int k) { return !std::isnan(found[k].fails); });
    std::vector<Regime> fates = each(failed, [&](int k) { return found[k].fate; });
    trials_.run(
        is_last ? 0 : failed.size(), [&](std::size_t k) { return push(failed[k], found[failed[k]].fails); },
        [&](std::size_t k, Outcome&& outcome) { fates[k] = classify(outcome.features, member_.settings); });
    std::vector<int> again;
    for (std::size_t k = 0; k < failed.size(); ++k) {
      if (fates[k] == Regime::Competitive) again.push_back(open[failed[k]]);
      if (fates[k] != Regime::Competitive) kicks[open[failed[k]]] = {{}, found[failed[k]].fails, fates[k]};
    }
    if (!again.empty()) wait_longer();
    open = std::move(again);
  }
  return kicks;
}

// Near the border an economy lingers, so one that is still far away after a fixed time was near it, or beyond.
std::vector<double> Kicker::severities(const std::vector<Climber>& climbers,
                                       const std::vector<std::vector<Direction>>& samples) {
  const std::size_t each_has = samples[0].size();
  std::vector<double> scores(climbers.size() * each_has);
  const auto ask = [&](std::size_t k) {
    return errand_for(member_, {[&, k](const Member& /*own*/) {
                                  const Climber& climber = climbers[k / each_has];
                                  MemberJob job = job_of(samples[k / each_has][k % each_has], climber.best.norm * 0.98);
                                  job.aim(Leg::to(climber.horizon, std::ceil(climber.horizon / 4)));
                                  return job;
                                },
                                no_further_leg});
  };
  trials_.run(scores.size(), ask, [&](std::size_t k, Outcome&& outcome) {
    const double distance = outcome.features[Feature::MaxDistance];
    scores[k] = std::isnan(distance) ? 1e6 - outcome.features[Feature::StepsRun] : distance;
  });
  return scores;
}

// Some generations, and then the border along where they have led.
void Kicker::climb(std::vector<Climber>& climbers) {
  constexpr int generations = 10;
  const std::vector<Outcome> sides = trials_.run(2 * climbers.size(), [&](std::size_t k) {
    const FatalKick& best = climbers[k / 2].best;
    const double norm = (k % 2 == 0 ? 0.98 : 1.02) * best.norm;
    return until_plain([&, norm] { return job_of(best.direction, norm); }, norm, patience_);
  });
  for (std::size_t k = 0; k < climbers.size(); ++k) {
    const double to_tell = std::min(sides[2 * k].features[Feature::Work], sides[2 * k + 1].features[Feature::Work]);
    climbers[k].horizon = std::ceil(std::max(12.0, to_tell / 8));
  }
  std::vector<Direction> candidates(2 * climbers.size());
  for (int generation = 0; generation < generations; ++generation) {
    std::vector<std::vector<Direction>> samples;
    samples.reserve(climbers.size());
    for (Climber& climber : climbers) samples.push_back(climber.evolution.ask());
    const std::vector<double> all = severities(climbers, samples);
    for (std::size_t k = 0; k < climbers.size(); ++k) {
      const auto count = std::ptrdiff_t(samples[k].size());
      const std::vector<double> scores(all.begin() + std::ptrdiff_t(k) * count,
                                       all.begin() + std::ptrdiff_t(k + 1) * count);
      climbers[k].evolution.tell(scores);
      candidates[2 * k] = climbers[k].evolution.mean();
      candidates[2 * k + 1] = samples[k][std::ranges::max_element(scores) - scores.begin()];
    }
  }
  const auto scales = each(range_of(0, int(candidates.size())), [&](int k) { return climbers[k / 2].best.norm; });
  const std::vector<Threshold> found = plain_thresholds(
      candidates.size(), [&](std::size_t k) { return candidates[k]; }, {0.5, 0.8, 0.93, 0.98, 0.9995}, 5, scales);
  for (Climber& climber : climbers) ++climber.rounds_in_vain;
  for (std::size_t k = 0; k < candidates.size(); ++k) {
    Climber& climber = climbers[k / 2];
    FatalKick kick{candidates[k], found[k].fails * scales[k]};
    if (!(kick.norm < climber.best.norm)) continue;
    if ((kick.fate = confirm(kick)) == Regime::Competitive) {
      wait_longer();
      continue;
    }
    if (!is_as_sure(kick, climber.best)) continue;
    if (kick.norm < 0.998 * climber.best.norm) climber.rounds_in_vain = 0;
    climber.best = std::move(kick);
  }
}

// The best seed need not lead to the best kick, so all start, and the worse half drop out in turn.
FatalKick Kicker::race(const std::vector<FatalKick>& seeds, double economy_steps,
                       const std::function<void()>& on_round) {
  constexpr int samples = 48;
  constexpr double spread = 0.4;
  std::vector<Climber> climbers;
  climbers.reserve(seeds.size());
  for (const FatalKick& seed : seeds)
    climbers.push_back({{seed.direction, spread, samples, kernels::replica_key(member_.key, ++climbs_)}, seed});
  const double first = trials_.economy_steps();
  const auto spent = [&] { return (trials_.economy_steps() - first) / economy_steps; };
  const double stages = std::bit_width(climbers.size() - 1) + 1;
  for (int stage = 1; spent() < 1;) {
    climb(climbers);
    on_round();
    std::ranges::stable_sort(climbers, {}, [](const Climber& climber) { return climber.best.norm; });
    const bool are_stuck = std::ranges::all_of(climbers, [](const Climber& own) { return own.rounds_in_vain >= 6; });
    if (are_stuck && climbers.size() == 1) break;
    if (!are_stuck && spent() < stage / stages) continue;
    ++stage;
    climbers.erase(climbers.begin() + std::ptrdiff_t(climbers.size() + 1) / 2, climbers.end());
  }
  climbers[0].best.was_gaining = climbers[0].rounds_in_vain < 2;
  return climbers[0].best;
}

// What is left of the budget goes to the winner again, with the next seeds, for as long as that helps.
FatalKick Kicker::improve(std::vector<FatalKick> seeds, double economy_steps,
                          const std::function<void(double)>& on_progress) {
  const double first = trials_.economy_steps();
  const auto left = [&] { return economy_steps - (trials_.economy_steps() - first); };
  FatalKick best = seeds[0];
  for (double before = infinity; levers_.size() > 1 && left() > 0 && best.norm < 0.99 * before;) {
    const auto end = seeds.begin() + std::ptrdiff_t(std::min(seeds.size(), seeds_a_race));
    before = best.norm;
    best = race({seeds.begin(), end}, left(), [&] { on_progress(1 - left() / economy_steps); });
    *seeds.erase(seeds.begin(), end - 1) = best;
  }
  // The last round may have left a wide gap below it.
  FatalKick finer = best;
  const auto direction = [&](std::size_t /*k*/) { return best.direction; };
  finer.norm *= plain_thresholds(1, direction, {0.5, 0.9, 0.99, 0.999}, 8, {best.norm})[0].fails;
  if (finer.norm < best.norm) finer.fate = confirm(finer);
  return finer.norm < best.norm && is_as_sure(finer, best) ? finer : best;
}

}  // namespace firmnet
