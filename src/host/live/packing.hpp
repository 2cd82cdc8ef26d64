// Live members as plain numbers, for a pickle. docs/formats.md gives the layout.
#pragma once

#include "host/live/herd.hpp"
#include "host/support/json.hpp"

namespace firmnet {

struct PackedHerd {
  Json description;
  std::vector<double> numbers;
};

PackedHerd pack(Herd& herd);
// Into a herd of the same experiment.
void unpack(Herd& herd, const Json& description, std::span<const double> numbers);

}  // namespace firmnet
