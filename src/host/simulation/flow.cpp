#include <algorithm>
#include <future>

#include "host/naive/ensemble.hpp"
#include "host/simulation/spare_records.hpp"
#include "host/simulation/task.hpp"
#include "kernels/backlog.hpp"

namespace firmnet {

using kernels::parallel_for;
using kernels::Width;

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

}  // namespace firmnet
