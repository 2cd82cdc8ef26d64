// How a search runs the members that it wants to try, alone or in step with other searches.
#pragma once

#include "host/simulation/simulator.hpp"

namespace firmnet {

// The same member, with the settings that it has.
Request errand_for(const Member& member, Errand errand);
// As an errand's next_leg, for a job that runs as it is aimed.
inline std::optional<Leg> no_further_leg(const MemberJob& /*job*/) { return std::nullopt; }
// Makes a job take exactly so many steps, keep these aggregates in each, and bring back its state.
MemberJob recorded_for(MemberJob job, double steps, const std::vector<std::string>& aggregates);

class Trials {
 public:
  using Ask = std::function<Request(std::size_t index)>;
  // Calls may overlap.
  using Take = std::function<void(std::size_t index, Outcome&&)>;

  explicit Trials(Simulator& simulator) : simulator_(simulator) {}

  void run(std::size_t count, const Ask& ask, const Take& take);
  std::vector<Outcome> run(std::size_t count, const Ask& ask);
  Outcome run(const Request& request);

  [[nodiscard]] const Ensemble& ensemble() const { return simulator_.ensemble(); }
  // How many members take hardly longer than one. Searches that run side by side fill those seats themselves.
  [[nodiscard]] std::size_t free_members() const { return meeting_ != nullptr ? 0 : simulator_.free_members(); }
  [[nodiscard]] double economy_steps() const { return steps_; }

  // Calls search(index, trials) for each index, on threads of their own, so that each can be written as a plain loop.
  // Their members run together, once all have asked for some.
  static void side_by_side(Simulator& simulator, std::size_t searches, std::size_t most_at_once,
                           const std::function<void(std::size_t, Trials&)>& search);

 private:
  struct Batch;
  class Meeting;
  static void run_together(Simulator& simulator, const std::vector<Batch*>& batches);

  Simulator& simulator_;
  Meeting* meeting_ = nullptr;
  std::atomic<double> steps_ = 0;
};

}  // namespace firmnet
