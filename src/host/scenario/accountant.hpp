// Runs an experiment's members so that those of a scenario come back with their books, and with the books of the same
// economy unshocked.
#pragma once

#include "host/scenario/plan.hpp"
#include "host/simulation/simulator.hpp"

namespace firmnet {

class Accountant {
 public:
  // The ensemble's inputs must have been ready_for_accounts().
  explicit Accountant(const Ensemble& ensemble);

  // Null if it is no scenario.
  [[nodiscard]] const AccountPlan* plan() const { return plan_.get(); }

  // As Simulator::run.
  void run(Simulator& simulator, const RequestSource& source, const OutcomeSink& sink,
           std::size_t most_a_batch = -1) const;

  // Gives books to the outcomes that an older release stored without them, by running those members on one core.
  void complete(std::span<Outcome> outcomes) const;

 private:
  [[nodiscard]] Request unshocked(const Request& request) const;

  std::unique_ptr<const AccountPlan> plan_;
  std::shared_ptr<const Errand> with_shocks_, without_shocks_;
};

}  // namespace firmnet
