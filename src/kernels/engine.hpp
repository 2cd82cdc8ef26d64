// The contract between the host and a back end.
#pragma once

#include <atomic>
#include <functional>
#include <string>

#include "kernels/job.hpp"

namespace firmnet::kernels {

using Jobs = std::span<Job* const>;

// Seats in which members live between their legs: the lanes of a tile, or a device's memory. A member is built in its
// seat from its job, and nothing comes back into the job but what is asked for.
class Pool {
 public:
  virtual ~Pool() = default;

  // Seats the first of the jobs, as many as there is room for, and returns that number. None may have stopped.
  virtual std::size_t seat(Jobs jobs) = 0;
  // Steps the members for a while, and returns any that stopped, with their statistics. Each of those must be resumed
  // or released before the pool advances again, unless all have stopped.
  virtual std::vector<Job*> advance(const std::atomic<bool>* cancelled) = 0;
  virtual void resume(Job& job, const Leg& leg) = 0;
  // Brings back the parts that `choose` gives for each job, with their slopes.
  virtual void fetch(Jobs jobs, const std::function<std::vector<int>(const Job&)>& choose) = 0;
  // Completes their records, and frees their seats.
  virtual void release(Jobs jobs) = 0;
  [[nodiscard]] virtual std::size_t size() const = 0;

  void fetch_state(Jobs jobs) { fetch(jobs, &Job::state_parts); }
};

class Backlog;

class Engine {
 public:
  virtual ~Engine() = default;

  // Gives jobs their equipment, before either of the next two.
  virtual void equip(Jobs /*jobs*/, int /*threads*/) {}
  // Passes jobs through its pools until the backlog is over. Other engines may take from it at the same time.
  virtual void drain(Backlog& backlog) = 0;

  struct Lodging {
    std::unique_ptr<Pool> pool;
    std::vector<Job*> jobs;
  };
  // Seats all at once, for the caller to drive. Different pools may be used at the same time.
  virtual std::vector<Lodging> house(Jobs jobs) = 0;

  // Runs each job to its first stop, or until `cancelled` is set.
  void run(Jobs jobs, int threads = 1, const std::atomic<bool>* cancelled = nullptr);

  [[nodiscard]] virtual std::string description() const = 0;
  // How many small economies keep it busy.
  [[nodiscard]] virtual std::size_t appetite() const = 0;
  // How many firms, over all members, it steps in hardly more time than one small economy.
  [[nodiscard]] virtual std::size_t free_firms() const { return 0; }
};

}  // namespace firmnet::kernels
