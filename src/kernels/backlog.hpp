// The jobs of a batch that no device or core holds. Since all give the same bits, any may take any job, and one
// may go on with a job that another has handed back between two steps.
#pragma once

#include <algorithm>
#include <deque>
#include <mutex>
#include <unordered_map>

#include "kernels/engine.hpp"

namespace firmnet::kernels {

// What some jobs have in common. It is a copy, since the host may free a job once it is finished.
struct JobKind {
  Shape shape;
  Layout layout;
  std::shared_ptr<const Wiring> wiring;
  bool has_slopes = false;
  std::size_t members = 0;
};

class Backlog {
 public:
  static constexpr std::size_t none = SIZE_MAX;

  explicit Backlog(const Batch& batch) : batch_(batch), waiting_(batch.jobs.size()) {
    std::unordered_map<const Wiring*, std::vector<std::size_t>> by_wiring;
    for (const Job* job : batch.jobs) {
      std::vector<std::size_t>& known = by_wiring[job->wiring.get()];
      const auto same =
          std::find_if(known.begin(), known.end(), [&](std::size_t kind) { return kinds_[kind].shape == job->shape; });
      const std::size_t kind = same != known.end() ? *same : known.emplace_back(kinds_.size());
      if (kind == kinds_.size()) {
        kinds_.push_back({job->shape, job->layout, job->wiring, !job->slopes.empty()});
        queues_.emplace_back();
      }
      ++kinds_[kind].members;
      queues_[kind].push_back(kind_of_.size());
      kind_of_.push_back(kind);
    }
  }

  [[nodiscard]] const Batch& batch() const { return batch_; }
  [[nodiscard]] bool has_slopes() const { return !kinds_.empty() && kinds_[0].has_slopes; }
  [[nodiscard]] std::size_t kinds() const { return kinds_.size(); }
  [[nodiscard]] const JobKind& kind(std::size_t index) const { return kinds_[index]; }
  [[nodiscard]] std::size_t kind_of(std::size_t job) const { return kind_of_[job]; }
  [[nodiscard]] bool empty() const { return waiting_ == 0; }

  // After an error that ends the run, the others should stop too.
  void abandon() { abandoned_ = true; }
  [[nodiscard]] bool is_abandoned() const { return abandoned_ || batch_.is_cancelled(); }

  // A core that took one of the last large economies would keep the GPUs waiting, so take_one leaves this many.
  void keep_for_gpus(std::size_t jobs) { kept_for_gpus_ = jobs; }

  [[nodiscard]] bool offers(std::size_t kind) {
    const std::lock_guard lock(mutex_);
    return offers_to_core(kind);
  }

  std::size_t take_one(std::size_t kind) {
    const std::lock_guard lock(mutex_);
    return offers_to_core(kind) ? pop(kind) : none;
  }

  // Goes through the kinds in order, and takes each one's jobs for as long as accepts(job).
  template <class Accepts>
  std::vector<std::size_t> take(const Accepts& accepts) {
    const std::lock_guard lock(mutex_);
    std::vector<std::size_t> taken;
    for (std::size_t kind = 0; kind < queues_.size(); ++kind) {
      while (!queues_[kind].empty() && accepts(queues_[kind].front())) taken.push_back(pop(kind));
    }
    return taken;
  }

  void give_back(const std::vector<std::size_t>& jobs) {
    const std::lock_guard lock(mutex_);
    for (auto job = jobs.rbegin(); job != jobs.rend(); ++job) queues_[kind_of_[*job]].push_front(*job);
    waiting_ += jobs.size();
  }

 private:
  [[nodiscard]] bool offers_to_core(std::size_t kind) const {
    constexpr int large_rows = 20'000;
    return !abandoned_ && !queues_[kind].empty() &&
           (kinds_[kind].layout.rows < large_rows || waiting_ > kept_for_gpus_);
  }

  std::size_t pop(std::size_t kind) {
    const std::size_t job = queues_[kind].front();
    queues_[kind].pop_front();
    --waiting_;
    return job;
  }

  const Batch& batch_;
  std::vector<JobKind> kinds_;
  std::vector<std::size_t> kind_of_;
  std::mutex mutex_;
  std::vector<std::deque<std::size_t>> queues_;
  std::atomic<std::size_t> waiting_, kept_for_gpus_ = 0;
  std::atomic<bool> abandoned_ = false;
};

}  // namespace firmnet::kernels
