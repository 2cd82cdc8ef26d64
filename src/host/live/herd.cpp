#include "host/live/herd.hpp"

#include <unistd.h>

#include "host/ensemble/unused.hpp"
#include "host/simulation/simulator.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "kernels/parallel.hpp"

namespace firmnet {
namespace {

double members_of(const Experiment& experiment) {
  return experiment.settings.given(Key::Member) ? 1 : double(experiment.members());
}

// Each has a seat, a state in its job, and two to go back to.
void check_room(const Ensemble& ensemble, double members) {
  const Workload work = Workload::of(ensemble, members);
  const double bytes = members * (sizeof(Life) + sizeof(double) * (50 * work.firms + 4 * work.links));
  const double memory = double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGESIZE));
  if (bytes > memory) {
    refuse(
        "{}: {} live members would take {}, and this machine has {}. Keep fewer, or use run, which holds a few at a "
        "time",
        ensemble.experiment().source, members, describe_bytes(bytes), describe_bytes(memory));
  }
}

// Until it has taken a step there is nothing to measure.
Outcome outcome_so_far(MemberJob job, const Life& life) {
  job[Macro::LastStep] = life.reached;
  if (!job.has_blown_up()) job[Macro::Stop] = int(kernels::StopReason::Finished);
  Outcome all = outcome_of(job, life.born);
  if (job.has_blown_up() || life.reached > life.changed) return all;
  Outcome known{all.member};
  for (const Feature feature : {Feature::StepsRun, Feature::Stop, Feature::Precision, Feature::HasEquilibrium,
                                Feature::Noisy, Feature::FirstStep, Feature::Work})
    known.features[feature] = all.features[feature];
  known.features[Feature::WindowSteps] = 0;
  return known;
}

bool is_in_its_seat(const Job* job) { return static_cast<const Life*>(job)->is_seated; }

void settle_in(const Experiment& experiment, Job& job) {
  job.width = experiment.text(Key::Precision) == "f32" ? kernels::Width::F32 : kernels::Width::F64;
  job[Macro::EarliestStop] = infinity;
}

}  // namespace

void Life::begin_anew() {
  forget_history(*this);
  (*this)[Macro::FirstShock] = std::max((*this)[Macro::FirstShock], reached + 1);
  start = nullptr;
  changed = reached;
  is_aimed = is_seated = false;
  older = newer = *this;
}

Experiment Herd::suited(Experiment experiment) {
  if (experiment.is_naive())
    refuse("{}: only the full model can be kept alive. Use model.kind = \"full\", or run",
           experiment.place(Key::ModelKind));
  if (experiment.text(Key::Precision) == "mixed")
    refuse("{}: mixed precision runs members again, which a live one cannot be. Use f64 or f32",
           experiment.place(Key::Precision));
  std::vector<std::string> unused;
  for (const Key key : {Key::Quick, Key::Refine, Key::SaveStates, Key::Aggregates, Key::Series, Key::RecordMembers,
                        Key::Every, Key::Format, Key::Until, Key::CalmSteps}) {
    if (experiment.asks_for(key)) unused.push_back(info(key).name);
    experiment.settings.numbers[std::size_t(key)] = Settings().setting(key);
    experiment.lists.erase(key);
    experiment.texts.erase(key);
    experiment.places.erase(key);
  }
  if (!unused.empty())
    warn("{}: live members take every step and keep no paths, so these have no effect: {}", experiment.source,
         list_of(unused));
  return experiment;
}

Herd::Herd(Inputs inputs, const Machine& machine)
    : ensemble_(std::move(inputs)),
      backend_(choose_backend(machine, Workload::of(ensemble_, members_of(ensemble_.experiment())))) {
  check_backend(ensemble_, backend_);
}

void Herd::add_all_members() {
  const Experiment& experiment = ensemble_.experiment();
  check_room(ensemble_, members_of(experiment));
  check_corners(ensemble_);
  warn_of_unused(experiment, {Use::Command::Run});
  std::vector<Request> requests;
  while (double(requests.size()) < members_of(experiment))
    requests.push_back({ensemble_.first_member() + requests.size(), nullptr});
  std::vector<Life> lives(requests.size());
  Simulator(ensemble_, backend_).make_jobs(requests, [&](std::size_t k, MemberJob&& job, std::string fault) {
    Life& life = lives[k] = {std::move(job), std::move(fault)};
    if (!life.fault.empty()) {
      life.member.settings = experiment.settings_of(life.member.id);
      return;
    }
    settle_in(experiment, life);
    life.born = life[Macro::Step];
    life.changed = life.reached = life[Macro::LastStep] - life.member.settings[Key::Steps];
    life.older = life.newer = life;
  });
  replace(std::move(lives));
}

bool Herd::rebuild(Life& life, Settings settings, const State& state) const {
  const Experiment& experiment = ensemble_.experiment();
  const Member member = ensemble_.member(life.member.id, std::move(settings));
  MemberJob job =
      make_job(member, make_start(experiment, member), {member.settings.on(Key::Lyapunov), state.has_stocks()});
  set_steps(job, life.born, false);
  settle_in(experiment, job);
  const bool is_same = state.restore(job, Prints::of(experiment, member), "its state");
  if (is_same) job[Macro::FirstShock] = state.first_loss_step();
  job.start = nullptr;
  static_cast<MemberJob&>(life) = std::move(job);
  life.is_aimed = life.is_seated = false;
  return is_same;
}

// Where each is of the kind that it replaces, the pools and their tables serve again.
void Herd::replace(std::vector<Life> lives) {
  const auto fits = [](const Life& old, const Life& own) {
    return old.is_alive() == own.is_alive() && old.is_like(own);
  };
  if (!std::ranges::equal(lives_, lives, fits)) {
    lodgings_.clear();
    lives_ = std::move(lives);
    for (Life& life : lives_) life.is_seated = false;
    return;
  }
  for (const auto& [pool, jobs] : lodgings_) {
    pool->release(those(jobs, [&](Job* job) {
      const Life& old = static_cast<Life&>(*job);
      return old.is_seated && !lives[&old - lives_.data()].is_seated;
    }));
  }
  for (std::size_t k = 0; k < lives.size(); ++k) {
    lives[k].equipment = lives_[k].equipment;
    lives_[k] = std::move(lives[k]);
  }
}

void Herd::take(const std::vector<std::size_t>& indices) {
  for (const std::size_t index : indices) {
    if (index >= lives_.size())
      refuse("take: there is no member at {}. They count from 0 to {}", index, lives_.size() - 1);
  }
  if (indices.empty()) refuse("take: would leave no member. List at least one");
  check_room(ensemble_, double(indices.size()));
  fetch(&Job::state_parts);
  std::vector<Life> taken;
  taken.reserve(indices.size());
  for (const std::size_t index : indices) {
    const bool stays = index == taken.size();
    taken.emplace_back(lives_[index]).is_seated &= stays;
  }
  replace(std::move(taken));
}

void Herd::fetch(const std::function<std::vector<int>(const Job&)>& choose) {
  recover();
  is_lost_ = true;
  kernels::parallel_for(lodgings_.size(), backend_.threads, [&](std::size_t k) {
    lodgings_[k].pool->fetch(those(lodgings_[k].jobs, is_in_its_seat), choose);
  });
  is_lost_ = false;
}

void Herd::seat_all() {
  std::vector<Job*> jobs;
  for (Life& life : lives_) {
    if (life.is_alive()) jobs.push_back(&life);
  }
  if (std::ranges::all_of(jobs, is_in_its_seat)) return;
  for (Job* job : jobs) (*job)[Macro::Stop] = int(kernels::StopReason::None);
  std::atomic<bool> have_room = !lodgings_.empty();
  kernels::parallel_for(lodgings_.size(), backend_.threads, [&](std::size_t k) {
    const std::vector<Job*> absent = those(lodgings_[k].jobs, std::not_fn(is_in_its_seat));
    if (lodgings_[k].pool->seat(absent) < absent.size()) have_room = false;
  });
  // Any that kept their seats had their state fetched when the others were changed.
  if (!have_room) {
    lodgings_.clear();
    backend_.engine->equip(jobs, backend_.threads);
    lodgings_ = backend_.engine->house(jobs);
  }
  for (Job* job : jobs) static_cast<Life*>(job)->is_seated = true;
}

// Only a leg that ends the call is aimed, and only if it holds the whole window.
void Herd::run_leg(double steps, double steps_after) {
  const auto leg_of = [&](Job& job) {
    const Leg whole = static_cast<Life&>(job).leg_to(job[Macro::Step] + steps);
    return steps_after == 0 && whole.window_start >= job[Macro::Step] ? whole : Leg::to(whole.last_step, 0);
  };
  seat_all();
  kernels::parallel_for(lodgings_.size(), backend_.threads, [&](std::size_t k) {
    auto& [pool, jobs] = lodgings_[k];
    for (Job* job : jobs) pool->resume(*job, leg_of(*job));
    for (std::size_t running = jobs.size(); running > 0;) {
      stop_if_cancelled();
      std::vector<Job*> stopped = pool->advance(EngineThread::cancel_flag());
      running -= stopped.size();
      std::erase_if(stopped, [](const Job* job) { return !job->has_blown_up(); });
      if (stopped.empty()) continue;
      pool->fetch_state(stopped);
      pool->release(stopped);
      std::erase_if(jobs, [](const Job* job) { return job->has_blown_up(); });
    }
  });
}

void Herd::step(double steps, Control* control) {
  const EngineThread thread(cancel_flag_of(control));
  const Experiment& experiment = ensemble_.experiment();
  const auto most = double(experiment.text(Key::Precision) == "f64" ? 2 * limits::steps : limits::f32_steps);
  check_value("step", "n", {0, most - std::ranges::max_element(lives_, {}, &Life::reached)->reached}, true, steps);
  if (steps == 0) return;
  recover();

  // A state is kept once in each window, and in a long call just before its last.
  const double window = experiment.largest(Key::Window);
  const double before = std::max(0.0, steps - window);
  const auto is_due = [&](const Life& life) {
    return life.is_alive() && (before > 0 || life.reached - life.newer[Macro::Step] >= window);
  };
  is_lost_ = true;
  if (before > 0) run_leg(before, window);
  is_lost_ = false;
  std::vector<std::pair<Life*, Job>> kept;
  if (std::ranges::any_of(lives_, is_due)) fetch(&Job::state_parts);
  is_lost_ = true;
  for (Life& life : lives_) {
    if (is_due(life)) kept.emplace_back(&life, life);
  }
  run_leg(steps - before, 0);
  is_lost_ = false;

  for (auto& [life, state] : kept) {
    life->older = before > 0 ? state : std::move(life->newer);
    life->newer = std::move(state);
  }
  for (Life& life : lives_) {
    life.reached += steps;
    life.is_aimed = life[Macro::WindowStart] < life[Macro::LastStep];
    if (life.has_blown_up() && !life.older.has_blown_up()) life.older = life.newer = life;
  }
}

// A window cannot be measured backwards, but the same steps give the same bits.
std::vector<MemberJob> Herd::replayed(const std::vector<const Life*>& lives, bool wants_state) const {
  std::vector<MemberJob> jobs;
  jobs.reserve(lives.size());
  std::vector<Job*> running;
  for (const Life* life : lives) {
    MemberJob& job = jobs.emplace_back(MemberJob{life->older, life->member, life->start});
    job.wants_state = wants_state;
    if (!job.has_blown_up() && job[Macro::Step] < life->reached)
      running.emplace_back(&job)->begin(life->leg_to(life->reached));
  }
  if (!running.empty()) backend_.engine->run(running, backend_.threads, EngineThread::cancel_flag());
  stop_if_cancelled();
  return jobs;
}

void Herd::recover() {
  if (!is_lost_) return;
  lodgings_.clear();
  std::vector<const Life*> valid;
  for (const Life& life : lives_) {
    if (life.fault.empty()) valid.push_back(&life);
  }
  std::vector<MemberJob> jobs = replayed(valid, true);
  for (std::size_t k = 0; k < jobs.size(); ++k) {
    Life& life = lives_[valid[k] - lives_.data()];
    static_cast<MemberJob&>(life) = std::move(jobs[k]);
    life.is_aimed = true;
    life.is_seated = false;
  }
  is_lost_ = false;
}

std::vector<Outcome> Herd::judge() {
  fetch(&Job::judged_parts);
  std::vector<const Life*> unaimed;
  for (const Life& life : lives_) {
    if (life.is_alive() && !life.is_aimed) unaimed.push_back(&life);
  }
  const std::vector<MemberJob> again = replayed(unaimed, false);
  std::vector<Outcome> outcomes;
  std::size_t next = 0;
  for (const Life& life : lives_) {
    const bool was_replayed = next < unaimed.size() && unaimed[next] == &life;
    outcomes.push_back(life.fault.empty() ? outcome_so_far(was_replayed ? again[next++] : life, life)
                                          : Outcome{life.member.id, Features::of_invalid(), {}, {}, life.fault});
  }
  return outcomes;
}

}  // namespace firmnet
