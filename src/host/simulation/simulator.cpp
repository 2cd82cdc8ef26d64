#include "host/simulation/simulator.hpp"

#include <algorithm>
#include <future>
#include <set>

#include "host/analysis/checkpoints.hpp"
#include "host/equilibrium/solver.hpp"
#include "host/naive/ensemble.hpp"
#include "host/naive/model.hpp"
#include "host/reference/reference.hpp"
#include "host/support/messages.hpp"
#include "kernels/parallel.hpp"

namespace firmnet {

using kernels::parallel_for;
using kernels::Width;

struct Simulator::Task {
  Member member;
  Job job;
  Checkpoints checkpoints;
  std::vector<double> first_record;
  double first_step = 0;
  double screening_steps = 0;
  std::string fault;  // why it cannot be run

  template <class Step>
  void attempt(const Step& step) {
    try {
      if (fault.empty()) step();
    } catch (const ImpossibleMember& error) {
      fault = printable(error.reason());
    }
  }
};

Simulator::Simulator(const Ensemble& ensemble, Backend backend, Control* control)
    : ensemble_(ensemble),
      backend_(std::move(backend)),
      cancelled_(control != nullptr ? &control->cancel : EngineThread::cancel_flag()) {
  const Experiment& experiment = ensemble.experiment();
  const bool beyond_reference = experiment.text(Key::Precision) != "f64" || experiment.settings.on(Key::Lyapunov) ||
                                experiment.settings.on(Key::SaveStates) || ensemble.saved_states() != nullptr;
  if (!backend_.engine && beyond_reference)
    refuse("--backend reference: runs only in f64, without Lyapunov exponents or saved states. Use --backend cpu");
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

  const Workload largest = Workload::of(ensemble, 1);
  const double firms = largest.firms;
  const double links = largest.links;
  const bool own_links = experiment.points() < 8 || experiment.swept(Key::Seed) != nullptr ||
                         experiment.swept(Key::Q) != nullptr || experiment.swept(Key::Criticality) != nullptr;
  const std::size_t shocks =
      experiment.settings.shocks.size() + (experiment.scenario ? experiment.scenario->shocks.size() : 0);
  const double state_bytes = sizeof(double) * ((experiment.has_shocks() || experiment.has_buffers() ? 35 : 22) * firms +
                                               links + 25 * double(shocks));
  bytes_a_member_ = 4000 + state_bytes * (experiment.settings.on(Key::Lyapunov) ? 2 : 1) +
                    (own_links ? (experiment.has_buffers() ? 85 : 28) * links + 100 * firms : 0);
  const std::size_t listed = ensemble.listed_for_recording().size();
  if (ensemble.records())
    bytes_a_member_ +=
        2 * recorded_bytes(experiment, int(firms)) * (listed == 0 ? 1 : std::min(1.0, double(listed) / 256));
  const double budget = backend_.name == "cuda" ? 1e9 : 1e8 * std::min(backend_.threads + 1, 20);
  if (backend_.engine) free_members_ = backend_.engine->free_firms() / std::size_t(std::max(firms, 100.0));
  const std::size_t appetite = backend_.engine ? backend_.engine->appetite() : std::size_t(16) * backend_.threads;
  batch_members_ = std::clamp(std::size_t(budget / bytes_a_member_),
                              bytes_a_member_ < 2e8 ? std::min<std::size_t>(backend_.threads, appetite) : 1, appetite);
}

void Simulator::make_job_of(Task& task) const {
  task.job = make_job(ensemble_, task.member);
  task.checkpoints.begin(task.member, task.job);
  task.first_record = record_of_start(task.job);
  task.first_step = task.job[Macro::Step];
}

std::vector<Simulator::Task> Simulator::prepare(const std::vector<Request>& requests) const {
  std::vector<Task> tasks(requests.size());
  parallel_for(tasks.size(), backend_.threads, [&](std::size_t k) {
    stop_if_cancelled();
    const Request& request = requests[k];
    tasks[k].member.id = request.member;
    tasks[k].attempt([&] {
      tasks[k].member =
          request.settings ? ensemble_.member(request.member, *request.settings) : ensemble_.member(request.member);
    });
  });
  std::vector<const Economy*> distinct;
  std::set<const Economy*> seen;
  for (const Task& task : tasks) {
    if (task.fault.empty() && seen.insert(task.member.economy.get()).second)
      distinct.push_back(task.member.economy.get());
  }
  if (ensemble_.experiment().text(Key::Solver) == "cublas")
    solve_in_batches(distinct, algebra_module(), algebra_device_, backend_.threads);
  parallel_for(distinct.size(), backend_.threads, [&](std::size_t k) {
    stop_if_cancelled();
    std::ignore = distinct[k]->equilibrium();
  });
  const bool naive = ensemble_.experiment().is_naive();
  parallel_for(tasks.size(), backend_.threads, [&](std::size_t k) {
    stop_if_cancelled();
    tasks[k].attempt([&] {
      if (naive) {
        const NaiveModel checked(ensemble_.experiment(), tasks[k].member);
      } else {
        make_job_of(tasks[k]);
      }
    });
  });
  return tasks;
}

Outcome Simulator::outcome_of(Task& task, Width width) const {
  if (backend_.engine) number_limiting_suppliers(task.job);
  const Job& job = task.job;
  Outcome outcome{task.member.id, extract_features(task.member, job, task.first_step, width), {}, {}};
  outcome.features[Feature::Work] += task.screening_steps;
  if (job.shape.recording) {
    const int last_whole_step = int(job[Macro::Step]) - (job[Macro::Stop] == int(kernels::StopReason::BlewUp) ? 1 : 0);
    const std::size_t lived =
        last_whole_step < task.first_step ? 0 : job.recording.count(last_whole_step) * task.first_record.size();
    if (last_whole_step >= task.first_step) outcome.records = std::move(task.first_record);
    outcome.records.insert(outcome.records.end(), job.records.begin(), job.records.begin() + std::ptrdiff_t(lived));
    std::ranges::replace_if(
        outcome.records, [](double value) { return std::isnan(value); }, not_a_number);
  }
  if (task.member.settings.on(Key::SaveStates))
    outcome.state = State::of(job, Prints::of(ensemble_.experiment(), task.member));
  task.job = {};
  return outcome;
}

void Simulator::advance(std::vector<Task>& tasks, const std::vector<std::size_t>& which, Width width,
                        const Deliver& deliver) const {
  const auto goes_on = [&](std::size_t k) {
    return tasks[k].checkpoints.goes_on(tasks[k].member, tasks[k].job, width);
  };
  std::vector<std::size_t> going;
  for (const std::size_t k : which) {
    // A saved state may be of a member that had already blown up.
    if (tasks[k].job[Macro::Stop] != 0 && !goes_on(k)) {
      deliver(k, outcome_of(tasks[k], width));
    } else {
      going.push_back(k);
    }
  }
  if (!backend_.engine) {
    parallel_for(going.size(), backend_.threads, [&](std::size_t job) {
      Task& task = tasks[going[job]];
      const Start start = make_start(ensemble_.experiment(), task.member);
      if (run_reference(task.member, start, task.job, cancelled_, [&] { return goes_on(going[job]); }))
        deliver(going[job], outcome_of(task, width));
    });
    stop_if_cancelled();
    return;
  }
  while (!going.empty()) {
    std::vector<Job*> jobs;
    jobs.reserve(going.size());
    for (const std::size_t k : going) jobs.push_back(&tasks[k].job);
    std::vector<char> has_another_leg(tasks.size());
    const auto finished = [&](std::size_t job) {
      const std::size_t k = going[job];
      has_another_leg[k] = char(goes_on(k));
      if (has_another_leg[k] == 0) deliver(k, outcome_of(tasks[k], width));
    };
    backend_.engine->run({jobs, width, finished, cancelled_});
    stop_if_cancelled();
    std::erase_if(going, [&](std::size_t k) { return has_another_leg[k] == 0; });
  }
}

void Simulator::execute(std::vector<Task>& tasks, const Deliver& deliver) const {
  const Experiment& experiment = ensemble_.experiment();
  std::vector<std::size_t> which;
  for (std::size_t k = 0; k < tasks.size(); ++k) {
    if (tasks[k].fault.empty()) {
      which.push_back(k);
    } else {
      deliver(k, {tasks[k].member.id, Features::of_invalid(), {}, {}, tasks[k].fault});
    }
  }
  if (experiment.is_naive()) {
    std::vector<const Member*> members;
    members.reserve(which.size());
    for (const std::size_t k : which) members.push_back(&tasks[k].member);
    const bool on_gpu = backend_.name == "cuda" && experiment.largest(Key::NoiseSize) > 0;
    run_naive(ensemble_, members, {backend_.threads, on_gpu ? &algebra_module() : nullptr, algebra_device_}, cancelled_,
              [&](std::size_t k, Outcome&& outcome) { deliver(which[k], std::move(outcome)); });
    stop_if_cancelled();
    return;
  }
  const std::string precision = experiment.text(Key::Precision);
  if (precision == "mixed") {
    advance(tasks, which, Width::F32, [&](std::size_t k, Outcome&& outcome) {
      if (!needs_second_opinion(outcome.features, tasks[k].member.settings)) return deliver(k, std::move(outcome));
      tasks[k].screening_steps = outcome.features[Feature::Work];
      make_job_of(tasks[k]);
    });
    std::erase_if(which, [&](std::size_t k) { return tasks[k].job.values.empty(); });
  }
  advance(tasks, which, precision == "f32" ? Width::F32 : Width::F64, deliver);
}

void Simulator::run(const RequestSource& source, const OutcomeSink& sink, std::size_t most_a_batch) {
  const EngineThread thread(cancelled_);
  // A GPU's next batch is made while this one runs. On the CPU that would only take cores from the run.
  const auto policy = backend_.name == "cuda" ? std::launch::async : std::launch::deferred;
  const auto next_batch = [&] {
    return std::async(policy, [&] {
      const EngineThread maker(cancelled_);
      std::vector<Request> requests;
      for (std::optional<Request> request;
           requests.size() < std::min(batch_members_, most_a_batch) && (request = source());)
        requests.push_back(*request);
      return prepare(requests);
    });
  };
  std::mutex sink_mutex;
  std::uint64_t first_position = 0;
  for (std::future<std::vector<Task>> coming = next_batch();;) {
    std::vector<Task> tasks = coming.get();
    if (tasks.empty()) return;
    coming = next_batch();
    const Stopwatch stopwatch;
    try {
      execute(tasks, [&](std::size_t task, Outcome&& outcome) {
        const std::lock_guard lock(sink_mutex);
        sink(first_position + task, std::move(outcome));
      });
    } catch (...) {
      seconds_ += stopwatch.seconds();
      throw;
    }
    seconds_ += stopwatch.seconds();
    first_position += tasks.size();
  }
}

std::vector<Outcome> Simulator::run(const std::vector<Request>& requests) {
  std::vector<Outcome> outcomes(requests.size());
  std::size_t next = 0;
  run([&] { return next < requests.size() ? std::optional(requests[next++]) : std::nullopt; },
      [&](std::uint64_t position, Outcome&& outcome) { outcomes[position] = std::move(outcome); });
  return outcomes;
}

}  // namespace firmnet
