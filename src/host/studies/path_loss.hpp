// How far a shock moves any number of the economy from its unshocked path.
#pragma once

#include "host/simulation/simulator.hpp"

namespace firmnet {

class PathLoss {
 public:
  // Gives the experiment a rule with that formula, and has it watched. An empty one takes the rule away.
  static void prepare(Experiment& experiment, const std::string& formula);

  // Refuses a formula that is a firm's.
  explicit PathLoss(const Ensemble& ensemble);
  // Must come before follow().
  void run_unshocked(Simulator& simulator);

  // Its outcome's records are then the sum of the differences over all steps, the largest and the last. They are NaN if
  // it blew up.
  [[nodiscard]] Request follow(Settings settings) const;

 private:
  class Reader;
  [[nodiscard]] Request request(Settings settings, bool is_unshocked) const;

  const Ensemble& ensemble_;
  std::vector<double> unshocked_;
};

}  // namespace firmnet
