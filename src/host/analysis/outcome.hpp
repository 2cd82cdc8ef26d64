#pragma once

#include "host/analysis/features.hpp"
#include "host/ensemble/state.hpp"

namespace firmnet {

// All that is kept of a member.
struct Outcome {
  std::uint64_t member = 0;
  Features features;
  std::vector<double> records;  // the start, then each recorded step that it lived through
  State state;
  std::string reason;  // why it is invalid
};

}  // namespace firmnet
