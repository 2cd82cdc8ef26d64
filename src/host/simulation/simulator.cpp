#include "host/simulation/simulator.hpp"

#include <algorithm>
#include <set>

#include "host/analysis/regimes.hpp"
#include "host/ensemble/follower.hpp"
#include "host/equilibrium/solver.hpp"
#include "host/naive/ensemble.hpp"
#include "host/naive/model.hpp"
#include "host/simulation/task.hpp"
#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "kernels/parallel.hpp"

namespace firmnet {

using kernels::parallel_for;
using kernels::Width;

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

std::vector<Outcome> Simulator::run(const std::vector<Request>& requests) {
  std::vector<Outcome> outcomes(requests.size());
  std::size_t next = 0;
  run([&] { return next < requests.size() ? std::optional(requests[next++]) : std::nullopt; },
      [&](std::uint64_t position, Outcome&& outcome) { outcomes[position] = std::move(outcome); });
  return outcomes;
}

}  // namespace firmnet
