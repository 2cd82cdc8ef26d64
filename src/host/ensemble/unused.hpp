// Says which of the keys that a user gave will have no effect.
#pragma once

#include "host/experiment/experiment.hpp"

namespace firmnet {

struct Use {
  enum class Command : std::uint8_t {
    Run,
    Relabel,
    Rank,
    Basins,
    Stability,
    Equilibrium,
    Attractors,
    Tipping,
    Odds,
    Border,
    Bursts
  };

  Command command;
  bool sweeps = true;       // whether it visits the sweeps' points
  bool start = false;       // whether it reads the start, as a run does
  bool trajectory = false;  // and follows the economy from there
};

// Empty if the key is used. The compiler sees to it that every key has an answer.
std::string why_unused(const Experiment& experiment, Key key, const Use& use);

// One warning, for all that are swept, set on the command line, or not at their defaults.
void warn_of_unused(const Experiment& experiment, const Use& use);

}  // namespace firmnet
