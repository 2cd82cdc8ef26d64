// The jobs that no device or core holds yet. Since all give the same bits, any may take any job. More can be added
// while the engines work, so nothing waits for the slowest member of a batch.
#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>

#include "kernels/engine.hpp"
#include "kernels/parallel.hpp"

namespace firmnet::kernels {

class Backlog {
 public:
  // What the host does for its jobs, on any thread.
  struct Owner {
    std::function<std::optional<Leg>(Job&)> next_leg;  // for one that has stopped
    std::function<void(Job&)> finished;                // may free it
    std::function<void(Job&)> restart;                 // makes it as it was added, since its device is lost
    const std::atomic<bool>* cancelled = nullptr;
  };

  explicit Backlog(Owner owner) : owner_(std::move(owner)) {}

  void add(Jobs jobs) {
    const std::vector<std::vector<Job*>> groups = group_by_kind(jobs);
    change([&] {
      for (const std::vector<Job*>& group : groups) queues_.push_back({{group.begin(), group.end()}, group.size()});
      waiting_ += jobs.size();
      unfinished_ += jobs.size();
    });
  }
  // It is over once all that were added have finished.
  void close() {
    change([&] { is_closed_ = true; });
  }
  // While the host has more to make, a core does better at that than at stepping, until this many wait for the GPUs.
  void expect_more(std::size_t enough_for_gpus) {
    change([&] { enough_for_gpus_ = enough_for_gpus; });
  }
  [[nodiscard]] bool expects_more() const { return enough_for_gpus_ > 0; }
  [[nodiscard]] std::size_t unfinished() const { return unfinished_; }

  // After an error that ends the run, the others should stop too.
  void abandon() {
    change([&] { is_abandoned_ = true; });
  }
  [[nodiscard]] bool is_abandoned() const {
    return is_abandoned_ || (owner_.cancelled != nullptr && owner_.cancelled->load(std::memory_order_relaxed));
  }

  // Advances a pool once. Each member that stops is judged in its seat, and either goes on or leaves.
  void attend(Pool& pool) {
    std::vector<Job*> stopped = pool.advance(owner_.cancelled);
    pool.fetch(stopped, &Job::judged_parts);
    std::erase_if(stopped, [&](Job* job) {
      const std::optional<Leg> leg = owner_.next_leg(*job);
      if (leg) pool.resume(*job, *leg);
      return leg.has_value();
    });
    if (stopped.empty()) return;
    pool.fetch(stopped, [](const Job& job) { return job.wants_state ? job.state_parts() : std::vector<int>(); });
    pool.release(stopped);
    for (Job* job : stopped) owner_.finished(*job);
    if ((unfinished_ -= stopped.size()) == 0) change([] {});
  }

  // For cores: calls work(kind, how many of it were added together) on each thread, whenever there is one to take.
  template <class Work>
  void share_among(int threads, const Work& work) {
    const std::size_t useful = is_closed_ ? std::min<std::size_t>(threads, unfinished_) : threads;
    parallel_for(useful, int(useful), [&](std::size_t /*thread*/) {
      try {
        for (std::unique_lock lock(mutex_); wait(lock, [&] { return offers_to_core(); }); lock.lock()) {
          const JobKind kind = *queues_.front().jobs.front();
          const std::size_t members = queues_.front().members;
          lock.unlock();
          work(kind, members);
        }
      } catch (...) {
        abandon();
        throw;
      }
    });
  }
  // Null unless the next in line is of this kind.
  Job* take_one(const JobKind& kind) {
    const std::lock_guard lock(mutex_);
    return offers_to_core() && queues_.front().jobs.front()->is_like(kind) ? pop() : nullptr;
  }

  // For GPUs.
  void count_gpus(int more) {
    change([&] { gpus_ += more; });
  }
  // Returns false if no job will come.
  bool wait_for_any() {
    std::unique_lock lock(mutex_);
    return wait(lock, [&] { return waiting_ > 0; });
  }
  [[nodiscard]] std::shared_ptr<const Equipment> next_equipment() {
    const std::lock_guard lock(mutex_);
    return queues_.empty() ? nullptr : queues_.front().jobs.front()->equipment;
  }
  // The next in line, for as long as accepts(job).
  template <class Accepts>
  std::vector<Job*> take(std::size_t most, const Accepts& accepts) {
    const std::lock_guard lock(mutex_);
    std::vector<Job*> taken;
    while (taken.size() < most && waiting_ > 0 && accepts(*queues_.front().jobs.front())) taken.push_back(pop());
    return taken;
  }
  // They must be as they were added: see restart.
  void give_back(Jobs jobs) {
    if (jobs.empty()) return;
    const std::vector<std::vector<Job*>> groups = group_by_kind(jobs);
    change([&] {
      for (auto group = groups.rbegin(); group != groups.rend(); ++group)
        queues_.push_front({{group->begin(), group->end()}, group->size()});
      waiting_ += jobs.size();
    });
  }
  void restart(Job& job) const { owner_.restart(job); }

 private:
  struct Queue {
    std::deque<Job*> jobs;  // of one kind
    std::size_t members;
  };

  template <class Change>
  void change(const Change& make) {
    const std::lock_guard lock(mutex_);
    make();
    changed_.notify_all();
  }

  // Nothing announces that the owner has cancelled.
  template <class Ready>
  bool wait(std::unique_lock<std::mutex>& lock, const Ready& ready) {
    while (!is_abandoned() && !(is_closed_ && unfinished_ == 0)) {
      if (ready()) return true;
      changed_.wait_for(lock, std::chrono::milliseconds(50));
    }
    return false;
  }

  // A core that took one of the last large economies would keep the GPUs waiting.
  [[nodiscard]] bool offers_to_core() const {
    constexpr int large_rows = 20'000;
    constexpr std::size_t cores_a_gpu_is_worth = 64;
    if (is_abandoned_ || waiting_ == 0) return false;
    const bool is_large = queues_.front().jobs.front()->layout.rows >= large_rows;
    return gpus_ == 0 || waiting_ > std::max(enough_for_gpus_.load(), is_large ? cores_a_gpu_is_worth * gpus_ : 0);
  }

  Job* pop() {
    Job* const job = queues_.front().jobs.front();
    queues_.front().jobs.pop_front();
    if (queues_.front().jobs.empty()) queues_.pop_front();
    --waiting_;
    return job;
  }

  Owner owner_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Queue> queues_;
  std::size_t waiting_ = 0;
  int gpus_ = 0;
  std::atomic<std::size_t> unfinished_ = 0, enough_for_gpus_ = 0;
  std::atomic<bool> is_closed_ = false, is_abandoned_ = false;
};

}  // namespace firmnet::kernels
