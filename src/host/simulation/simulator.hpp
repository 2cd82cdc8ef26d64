// Makes members as they are needed, runs them on a back end, and hands over each outcome as it finishes.
#pragma once

#include <optional>

#include "host/analysis/outcome.hpp"
#include "host/simulation/backend.hpp"

namespace firmnet {

// What a study does with a member, where that is not what a run does. Each is called on any thread, and may be empty.
struct Errand {
  std::function<MemberJob(Member)> make_job;  // again, if its device is lost
  // For a job that has stopped, in place of the checkpoints of run.quick. Nothing if it is over.
  std::function<std::optional<Leg>(const MemberJob&)> next_leg;
  std::function<void(const MemberJob&, Outcome&)> finish;
};

// A member to run, with other settings than the experiment's if a study wants them.
struct Request {
  std::uint64_t member = 0;
  std::shared_ptr<const Settings> settings;
  std::shared_ptr<const Errand> errand = nullptr;
};

// If it has none, it is asked again once others have finished. The run ends when it has none and none is running.
using RequestSource = std::function<std::optional<Request>()>;
// Is given the request's position in the sequence. Calls may overlap one another, but none of the source.
using OutcomeSink = std::function<void(std::uint64_t position, Outcome&&)>;

// Refuses what the back end cannot run of the experiment.
void check_backend(const Ensemble& ensemble, const Backend& backend);

class Simulator {
 public:
  Simulator(const Ensemble& ensemble, Backend backend, Control* control = nullptr, Detail detail = Detail::All);

  // Throws Interrupted if cancelled. `most_a_batch` keeps one MPI rank from taking all the work.
  void run(const RequestSource& source, const OutcomeSink& sink, std::size_t most_a_batch = -1);
  std::vector<Outcome> run(const std::vector<Request>& requests);

  // Only makes them. `fault` says why one is invalid.
  void make_jobs(const std::vector<Request>& requests,
                 const std::function<void(std::size_t, MemberJob&&, std::string fault)>& take) const;

  [[nodiscard]] const Ensemble& ensemble() const { return ensemble_; }
  [[nodiscard]] const Backend& backend() const { return backend_; }
  // Spent advancing economies, without set-up.
  [[nodiscard]] double seconds() const { return seconds_; }
  [[nodiscard]] std::size_t batch_members() const { return batch_members_; }
  // How many members take hardly longer than one.
  [[nodiscard]] std::size_t free_members() const { return std::min(free_members_, batch_members_); }
  [[nodiscard]] double bytes_a_member() const { return bytes_a_member_; }
  // What run.precision = "mixed" would have saved so far. It is empty but on a GPU with slow f64.
  [[nodiscard]] std::string advice_on_precision() const;

 private:
  struct Task;
  class Flow;
  using Tasks = std::vector<std::unique_ptr<Task>>;

  [[nodiscard]] Tasks prepare(const std::vector<Request>& requests) const;
  void make_job_of(Task& task, kernels::Width width) const;
  [[nodiscard]] Outcome outcome_of(Task& task) const;
  bool repeats_in_f64(Task& task, Outcome& outcome) const;
  bool goes_on_calmly(Task& task, Outcome& outcome) const;
  void foretell_mixed(const Outcome& outcome, const Settings& settings);

  const Ensemble& ensemble_;
  Backend backend_;
  Detail detail_;
  const std::atomic<bool>* cancelled_;
  double bytes_a_member_ = 0;
  std::size_t batch_members_ = 1, free_members_ = 0;
  int algebra_device_ = 0;
  double seconds_ = 0;
  bool should_be_mixed_ = false;
  std::atomic<double> steps_ = 0, doubted_steps_ = 0;
};

}  // namespace firmnet
