// What a reader must be told before trusting a scenario: what was assumed, and why a loss is so large.
#pragma once

#include "host/analysis/regimes.hpp"
#include "host/ensemble/ensemble.hpp"

namespace firmnet {

// Each has the form of a warning, without its place.
std::vector<std::string> assumptions_of(const Ensemble& ensemble);

// Both are in steps of equilibrium output.
inline bool dwarfs(double loss, double direct_loss) { return loss > 10 * direct_loss && loss > 0.01; }

struct LargeLoss {
  std::string subject;  // "The loss of member 3"
  double loss, direct_loss;
  Regime regime;
  std::string cause = {};  // a sentence, if it is known
};
std::string explain_loss(const Experiment& experiment, const LargeLoss& large);

}  // namespace firmnet
