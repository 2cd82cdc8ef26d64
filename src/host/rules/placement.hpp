// The order in which the values of a dataflow are computed.
#pragma once

#include "host/rules/dataflow.hpp"

namespace firmnet {

struct Task {
  enum class Kind : std::uint8_t { Value, Check, Store };

  Time time;
  int turn;  // within its gap. Tasks of one turn are of one routine
  Kind kind;
  int index;  // among the dataflow's of that kind
};

// Leaves out what nothing uses. It adds the copies that keep a row's value for later, and joins products to sums.
std::vector<Task> place(Dataflow& flow);

}  // namespace firmnet
