// Where a scenario's loss falls, and why. It is measured by running some members again with every level and limit
// recorded, so it needs nothing of [record].
#pragma once

#include <array>

#include "host/ensemble/ensemble.hpp"

namespace firmnet {

struct Impact {
  enum Path : std::uint8_t { Output, Consumption, Prices, Paths };

  std::uint64_t members = 0;  // those that were run again
  std::vector<double> steps;
  std::array<std::vector<std::vector<double>>, Paths> paths;  // by step and member, over their equilibrium

  // The rest are means over those members. Losses are shares of the economy's equilibrium output.
  struct Sector {
    std::string name;
    double size = 0;
    std::vector<double> loss;  // by step
  };
  std::vector<Sector> sectors;
  std::vector<double> direct_loss, loss;  // by step

  struct Cause {
    std::string limit;  // shock, plan, capacity, labour, input or collapse
    std::string input;
    double loss;  // summed over steps
  };
  std::vector<Cause> causes;  // the costliest first
};

// Whether its report tells of its shocks' impact.
bool is_scenario(const Experiment& experiment);

// Has no members if none is valid and has an equilibrium.
Impact measure_impact(const Ensemble& ensemble);

// For a loss that dwarfs the direct one in an economy without buffers; otherwise empty.
std::string note_on_amplification(const Experiment& experiment, double loss, double direct_loss);

}  // namespace firmnet
