// run.quick: a member runs in legs, and stops after one if its regime is plain. The host judges, so every back end
// decides alike, and from the member's own numbers alone.
#pragma once

#include "host/analysis/regimes.hpp"

namespace firmnet {

class Checkpoints {
 public:
  // Cuts a new job short at its first checkpoint, if it has any.
  void begin(MemberJob& job);
  // For a job that has stopped. Nothing if it is over.
  std::optional<Leg> next_leg(MemberJob& job);

 private:
  Leg to_next_checkpoint();

  double origin_ = 0;  // the step from which checkpoints count
  double last_step_ = 0, window_ = 0;
  double reached_ = 0;  // the current checkpoint; 0 if this leg is the last
  Regime plain_ = Regime::Undecided;
  int times_in_a_row_ = 0;
};

}  // namespace firmnet
