// What a saved state remembers of the member that made it, so that a later run can tell whether it is the same.
#pragma once

#include "host/ensemble/ensemble.hpp"

namespace firmnet {

// Hashes that a double holds exactly, and that are never 0. Files keep them, so what they cover must not change for
// any member that an earlier release could make.
struct Prints {
  double links = 0;       // q, the weights and the groups of substitutes, in whose terms stocks and plans are kept
  double experiment = 0;  // all else that decides a step

  static Prints of(const Experiment& experiment, const Member& member);
};

}  // namespace firmnet
