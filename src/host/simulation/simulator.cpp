#include "host/simulation/simulator.hpp"

#include <algorithm>
#include <future>
#include <set>

#include "host/analysis/checkpoints.hpp"
#include "host/analysis/regimes.hpp"
#include "host/ensemble/follower.hpp"
#include "host/equilibrium/solver.hpp"
#include "host/naive/ensemble.hpp"
#include "host/naive/model.hpp"
#include "host/simulation/spare_records.hpp"
#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "kernels/backlog.hpp"

namespace firmnet {

using kernels::parallel_for;
using kernels::Width;

struct Simulator::Task : MemberJob {
  std::uint64_t position = 0;
  Checkpoints checkpoints;
  double first_step = 0;
  double screening_steps = 0;
  std::unique_ptr<Outcome> in_f32;  // while its start is tried in f64
  std::unique_ptr<Outcome> noisy;   // while it goes on without noise
  std::shared_ptr<const Errand> errand;
  std::string fault;  // why it cannot be run

  [[nodiscard]] bool is_led() const { return errand && errand->next_leg; }
  std::optional<Leg> next_leg() { return is_led() ? errand->next_leg(*this) : checkpoints.next_leg(*this); }
  [[nodiscard]] bool will_be_calmed() const { return member.settings.given(Key::CalmSteps) && member.is_noisy(); }

  template <class Step>
  void attempt(const Step& step) {
    try {
      if (fault.empty()) step();
    } catch (const ImpossibleMember& error) {
      fault = printable(error.reason());
    }
  }
};

void check_backend(const Ensemble& ensemble, const Backend& backend) {
  const Experiment& experiment = ensemble.experiment();
  const bool beyond_reference = experiment.text(Key::Precision) != "f64" || experiment.settings.on(Key::Lyapunov) ||
                                experiment.settings.on(Key::SaveStates) || ensemble.saved_starts() != nullptr;
  if (backend.is_reference() && beyond_reference)
    refuse("--backend reference: runs only in f64, without Lyapunov exponents or saved states. Use --backend cpu");
}

Simulator::Simulator(const Ensemble& ensemble, Backend backend, Control* control, Detail detail)
    : ensemble_(ensemble),
      backend_(std::move(backend)),
      detail_(detail),
      cancelled_(control != nullptr ? &control->cancel : EngineThread::cancel_flag()) {
  const Experiment& experiment = ensemble.experiment();
  check_backend(ensemble, backend_);
  if (experiment.text(Key::Solver) == "cublas" ||
      (experiment.is_naive() && backend_.name == "cuda" && experiment.largest(Key::NoiseSize) > 0)) {
    try {
      algebra_device_ = working_device(backend_.device);
      algebra_module();
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(
          fmt::format("this run needs cuBLAS on a GPU: {}. Use --backend cpu and run.solver = \"host\"", error.what()));
    }
  }
  if (experiment.is_naive()) check_naive(ensemble);
  should_be_mixed_ = backend_.f64_slowness >= 16 && experiment.text(Key::Precision) == "f64" &&
                     !experiment.settings.on(Key::Lyapunov) && experiment.largest(Key::Steps) <= limits::f32_steps;

  const Workload largest = Workload::of(ensemble, 1);
  const double firms = largest.firms;
  const double links = largest.links;
  const bool is_one_economy = experiment.axes.empty() && experiment.settings[Key::Replicas] == 1;
  const bool own_links = (experiment.points() < 8 && !is_one_economy) || experiment.swept(Key::Seed) != nullptr ||
                         experiment.swept(Key::Q) != nullptr || experiment.swept(Key::Criticality) != nullptr;
  const std::size_t shocks =
      experiment.settings.shocks.size() + (experiment.scenario ? experiment.scenario->shocks.size() : 0);
  const double state_bytes = sizeof(double) * ((experiment.has_shocks() || experiment.has_buffers() ? 35 : 22) * firms +
                                               links + 25 * double(shocks));
  bytes_a_member_ =
      4000 + state_bytes * ((experiment.settings.on(Key::Lyapunov) ? 2 : 1) + (experiment.watched.empty() ? 0 : 1)) +
      (own_links ? (experiment.has_buffers() ? 85 : 28) * links + 100 * firms : 0);
  if (const std::shared_ptr<const CompiledRules> program = ensemble.rules().program(Edition::Plain))
    bytes_a_member_ += sizeof(double) * (2 * program->macros + program->fields * (firms + 3));
  const std::size_t listed = ensemble.listed_for_recording().size();
  if (ensemble.records())
    bytes_a_member_ +=
        2 * recorded_bytes(experiment, int(firms)) * (listed == 0 ? 1 : std::min(1.0, double(listed) / 256));
  const double budget = backend_.name == "cuda" ? 1e9 : 1e8 * std::min(backend_.threads + 1, 20);
  free_members_ = backend_.engine->free_firms() / std::size_t(std::max(firms, 100.0));
  const std::size_t appetite = backend_.engine->appetite();
  batch_members_ = std::clamp(std::size_t(budget / bytes_a_member_),
                              bytes_a_member_ < 2e8 ? std::min<std::size_t>(backend_.threads, appetite) : 1, appetite);
}

void Simulator::make_job_of(Task& task, Width width) const {
  static_cast<MemberJob&>(task) = task.noisy ? continued_job(ensemble_.experiment(), task.member, task.noisy->state)
                                  : task.errand && task.errand->make_job ? task.errand->make_job(std::move(task.member))
                                                                         : make_job(ensemble_, std::move(task.member));
  task.width = width;
  task.first_step = task[Macro::Step];
  task.wants_state |= task.will_be_calmed();
  if (task.is_led()) return;
  if (!task.in_f32) return task.checkpoints.begin(task);
  task.checkpoints = {};
  task.aim(Leg::to(std::min(task.first_step + doubted_start_steps, task[Macro::LastStep]), 1));
}

// Otherwise `outcome` becomes the one to keep.
bool Simulator::repeats_in_f64(Task& task, Outcome& outcome) const {
  const double work = outcome.features[Feature::Work];
  Doubt doubt = task.width == Width::F32 ? doubt_of_f32(outcome.features, task.member.settings) : Doubt::None;
  if (const std::unique_ptr<Outcome> in_f32 = std::move(task.in_f32)) {
    doubt = task.has_blown_up() ? Doubt::Whole : Doubt::None;
    outcome = std::move(*in_f32);
    outcome.features[Feature::Work] = work;
  }
  if (doubt == Doubt::None) return false;
  if (doubt == Doubt::Start) task.in_f32 = std::make_unique<Outcome>(std::move(outcome));
  task.screening_steps = work;
  make_job_of(task, Width::F64);
  return true;
}

// The same for run.calm_steps.
bool Simulator::goes_on_calmly(Task& task, Outcome& outcome) const {
  if (const std::unique_ptr<Outcome> noisy = std::move(task.noisy)) {
    noisy->features[Feature::CalmRegime] = int(classify(outcome.features, task.member.settings));
    noisy->features[Feature::Work] += task[Macro::Step] - task.first_step;
    outcome = std::move(*noisy);
  } else if (task.will_be_calmed() && !task.has_blown_up()) {
    task.noisy = std::make_unique<Outcome>(std::move(outcome));
    task.member = task.member.calmed();
    task.member.settings.set(Key::Steps, task.member.settings[Key::CalmSteps]);
    make_job_of(task, task.width);
    return true;
  }
  if (task.member.settings.given(Key::CalmSteps) && !task.member.settings.on(Key::SaveStates)) outcome.state = {};
  return false;
}

void Simulator::foretell_mixed(const Outcome& outcome, const Settings& settings) {
  const Doubt doubt = doubt_of_f32(outcome.features, settings);
  const double work = outcome.features[Feature::Work];
  steps_ += work;
  doubted_steps_ += doubt == Doubt::Whole ? work : doubt == Doubt::Start ? doubted_start_steps : 0;
}

// f32 is estimated to gain 14 times where f64 is 64 times slower, and 11 times where 32.
std::string Simulator::advice_on_precision() const {
  if (steps_ == 0) return "";
  const double repeated = doubted_steps_ / steps_;
  const double gain = 1 / (1 / std::min(14.0, backend_.f64_slowness / 3.0) + repeated);
  return fmt::format(
      "This GPU is {} times slower in f64 than in f32. --precision mixed would repeat about {:.0f}% of these steps in "
      "f64, and {}.\n",
      backend_.f64_slowness, 100 * repeated,
      gain < 1.2 ? "so save little" : fmt::format("is estimated to step {:.1f} times as fast", gain));
}

Simulator::Tasks Simulator::prepare(const std::vector<Request>& requests) const {
  Tasks tasks(requests.size());
  parallel_for(tasks.size(), backend_.threads, [&](std::size_t k) {
    stop_if_cancelled();
    const Request& request = requests[k];
    Task& task = *(tasks[k] = std::make_unique<Task>());
    task.member.id = request.member;
    task.errand = request.errand;
    task.attempt([&] {
      task.member =
          request.settings ? ensemble_.member(request.member, *request.settings) : ensemble_.member(request.member);
    });
  });

  std::vector<const Economy*> unsolved;
  std::set<const Economy*> seen;
  for (const auto& task : tasks) {
    const Economy* economy = task->member.economy.get();
    if (task->fault.empty() && !economy->is_solved() && seen.insert(economy).second) unsolved.push_back(economy);
  }
  if (ensemble_.experiment().text(Key::Solver) == "cublas")
    solve_in_batches(unsolved, algebra_module(), algebra_device_, backend_.threads);
  parallel_for(unsolved.size(), backend_.threads, [&](std::size_t k) {
    stop_if_cancelled();
    std::ignore = unsolved[k]->equilibrium();
  });

  const bool naive = ensemble_.experiment().is_naive();
  const Width width = ensemble_.experiment().text(Key::Precision) == "f64" ? Width::F64 : Width::F32;
  parallel_for(tasks.size(), backend_.threads, [&](std::size_t k) {
    stop_if_cancelled();
    tasks[k]->attempt([&] {
      if (naive) {
        const NaiveModel checked(ensemble_.experiment(), tasks[k]->member);
      } else {
        make_job_of(*tasks[k], width);
      }
    });
  });
  return tasks;
}

void Simulator::make_jobs(const std::vector<Request>& requests,
                          const std::function<void(std::size_t, MemberJob&&, std::string)>& take) const {
  const Tasks tasks = prepare(requests);
  for (std::size_t k = 0; k < tasks.size(); ++k)
    take(k, std::move(static_cast<MemberJob&>(*tasks[k])), tasks[k]->fault);
}

Outcome Simulator::outcome_of(Task& task) const {
  if (task.reader) static_cast<Follower&>(*task.reader).leave(task);
  number_limiting_suppliers(task);
  Outcome outcome = firmnet::outcome_of(task, task.first_step, detail_);
  outcome.records = std::move(task.records);
  outcome.features[Feature::Work] += task.screening_steps;
  // A saved state may be of a member that had already blown up.
  if (task.has_blown_up() && task[Macro::Step] == task.first_step) outcome.records.clear();
  std::ranges::replace_if(
      outcome.records, [](double value) { return std::isnan(value); }, not_a_number);
  if (task.wants_state) outcome.state = State::of(task, Prints::of(ensemble_.experiment(), task.member));
  if (task.errand && task.errand->finish) task.errand->finish(task, outcome);
  return outcome;
}

// One call of run(). On cores, making a batch and running it take turns, since each can use them all. A GPU works
// through one backlog all the while, and the cores make members for it and finish those that it is done with.
class Simulator::Flow {
 public:
  Flow(Simulator& simulator, const RequestSource& source, const OutcomeSink& sink, std::size_t most)
      : simulator_(simulator),
        backend_(simulator.backend_),
        source_(source),
        sink_(sink),
        most_(std::min(simulator.batch_members_, most)),
        is_mixed_(simulator.ensemble_.experiment().text(Key::Precision) == "mixed") {}

  void in_turns() {
    for (std::vector<Job*> jobs; !(jobs = next_jobs(most_)).empty() || !is_dry_;) {
      kernels::Backlog backlog(owner([&](Job& job) { finish(job); }));
      backlog.add(jobs);
      backlog.close();
      timed([&] { backend_.engine->drain(backlog); });
      stop_if_cancelled();
    }
  }

  void beside_gpu() {
    kernels::Backlog backlog(owner([&](Job& job) { report([&] { stopped_.push_back(&job); }); }));
    std::future<void> engine;
    try {
      supply(backlog);
      engine = std::async(std::launch::async, [&] {
        const std::unique_ptr<Flow, void (*)(Flow*)> at_its_end(
            this, [](Flow* flow) { flow->report([&] { flow->has_ended_ = true; }); });
        backend_.engine->drain(backlog);
      });
      timed([&] {
        while ((!is_dry_ || !running_.empty()) && finish_stopped()) supply(backlog);
      });
    } catch (...) {
      backlog.abandon();
      throw;
    }
    backlog.close();
    engine.get();
    stop_if_cancelled();
  }

 private:
  template <class Work>
  void timed(const Work& work) {
    const Stopwatch stopwatch;
    try {
      work();
    } catch (...) {
      simulator_.seconds_ += stopwatch.seconds();
      throw;
    }
    simulator_.seconds_ += stopwatch.seconds();
  }

  kernels::Backlog::Owner owner(std::function<void(Job&)> finished) {
    const auto next_leg = [this](Job& job) {
      const std::optional<Leg> leg = static_cast<Task&>(job).next_leg();
      if (!leg && job.shape.recording) spare_records_.lend(job.records);
      return leg;
    };
    const auto restart = [this](Job& job) {
      const auto equipment = job.equipment;
      simulator_.make_job_of(static_cast<Task&>(job), job.width);
      job.equipment = equipment;
    };
    return {next_leg, std::move(finished), restart, simulator_.cancelled_};
  }

  template <class Change>
  void report(const Change& change) {
    const std::lock_guard lock(mutex_);
    change();
    changed_.notify_one();
  }

  // Those that need a second opinion, and up to so many new ones. Members with no step to take are delivered at once.
  std::vector<Job*> next_jobs(std::size_t wanted) {
    std::vector<Request> requests;
    for (std::optional<Request> request; requests.size() < wanted && (request = source_());)
      requests.push_back(std::move(*request));
    is_dry_ = requests.empty();
    has_more_ = requests.size() == wanted;
    std::vector<Task*> tasks;
    for (std::unique_ptr<Task>& task : simulator_.prepare(requests)) {
      task->position = next_position_++;
      if (task->fault.empty()) {
        tasks.push_back(running_.emplace(task.get(), std::move(task)).first->second.get());
      } else {
        sink_(task->position, {task->member.id, Features::of_invalid(), {}, {}, task->fault});
      }
    }
    if (simulator_.ensemble_.experiment().is_naive()) run_naive_model(std::exchange(tasks, {}));
    std::vector<Job*> jobs;
    for (Task* task : tasks) {
      if (!task->has_stopped()) {
        jobs.push_back(task);
        continue;
      }
      task->next_leg();
      if (is_mixed_) task->width = Width::F64;
      finish(*task);
    }
    std::ranges::copy(std::exchange(again_, {}), std::back_inserter(jobs));
    backend_.engine->equip(jobs, backend_.threads);
    return jobs;
  }

  void run_naive_model(const std::vector<Task*>& tasks) {
    std::vector<const Member*> members;
    members.reserve(tasks.size());
    for (const Task* task : tasks) members.push_back(&task->member);
    const bool on_gpu = backend_.name == "cuda" && simulator_.ensemble_.experiment().largest(Key::NoiseSize) > 0;
    timed([&] {
      run_naive(simulator_.ensemble_, members,
                {backend_.threads, on_gpu ? &algebra_module() : nullptr, simulator_.algebra_device_},
                simulator_.cancelled_,
                [&](std::size_t k, Outcome&& outcome) { sink_(tasks[k]->position, std::move(outcome)); });
    });
    running_.clear();
  }

  void finish(Job& job) {
    Task& task = static_cast<Task&>(job);
    Outcome outcome = simulator_.outcome_of(task);
    if (simulator_.should_be_mixed_ && !task.noisy) simulator_.foretell_mixed(outcome, task.member.settings);
    if ((is_mixed_ && simulator_.repeats_in_f64(task, outcome)) || simulator_.goes_on_calmly(task, outcome)) {
      const std::lock_guard lock(mutex_);
      again_.push_back(&task);
      return;
    }
    sink_(task.position, std::move(outcome));
    // NOLINTNEXTLINE(bugprone-use-after-move): a sink that only reads the records leaves them
    if (backend_.name == "cuda") spare_records_.keep(std::move(outcome.records));
    std::unique_lock lock(mutex_);
    const auto freed_outside_the_lock = running_.extract(&task);
    lock.unlock();
  }

  // Portions are small, so that the first is soon there, but fill a GPU's widest tiles.
  [[nodiscard]] std::size_t portion() const { return std::min(most_, std::max<std::size_t>(64, most_ / 16)); }
  [[nodiscard]] bool has_room() const {
    return running_.size() + portion() <= most_ || running_.size() == again_.size();
  }

  void supply(kernels::Backlog& backlog) {
    if (!has_room()) return;
    const std::vector<Job*> jobs = next_jobs(portion());
    backlog.expect_more(has_more_ ? std::max<std::size_t>(1, most_ / 2) : 0);
    backlog.add(jobs);
  }

  // Returns false if the engine has given up.
  bool finish_stopped() {
    std::unique_lock lock(mutex_);
    const bool can_make_more = (has_more_ && has_room()) || running_.empty();
    changed_.wait(lock, [&] { return can_make_more || !stopped_.empty() || has_ended_; });
    const std::vector<Job*> stopped = std::exchange(stopped_, {});
    const bool goes_on = !has_ended_;
    lock.unlock();
    parallel_for(stopped.size(), backend_.threads, [&](std::size_t k) { finish(*stopped[k]); });
    return goes_on;
  }

  Simulator& simulator_;
  const Backend& backend_;
  const RequestSource& source_;
  const OutcomeSink& sink_;
  std::size_t most_;
  bool is_mixed_;
  std::uint64_t next_position_ = 0;
  bool is_dry_ = false, has_more_ = true;  // whether the source last gave nothing, or all that was asked
  std::mutex mutex_;
  std::condition_variable changed_;
  std::unordered_map<const Task*, std::unique_ptr<Task>> running_;
  std::vector<Job*> stopped_, again_;
  bool has_ended_ = false;
  SpareRecords spare_records_;
};

void Simulator::run(const RequestSource& source, const OutcomeSink& sink, std::size_t most_a_batch) {
  const EngineThread thread(cancelled_);
  Flow flow(*this, source, sink, most_a_batch);
  backend_.name == "cuda" && !ensemble_.experiment().is_naive() ? flow.beside_gpu() : flow.in_turns();
}

std::vector<Outcome> Simulator::run(const std::vector<Request>& requests) {
  std::vector<Outcome> outcomes(requests.size());
  std::size_t next = 0;
  run([&] { return next < requests.size() ? std::optional(requests[next++]) : std::nullopt; },
      [&](std::uint64_t position, Outcome&& outcome) { outcomes[position] = std::move(outcome); });
  return outcomes;
}

}  // namespace firmnet
