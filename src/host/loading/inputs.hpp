// Reads the files that an experiment names, before any member is made.
#pragma once

#include "host/ensemble/ensemble.hpp"

namespace firmnet {

Experiment load_experiment(const Source& source);

// To describe finished members needs no saved start, which may have stayed on another machine.
enum class Aim : std::uint8_t { Run, Describe };

Inputs read_inputs(Experiment experiment, Aim aim = Aim::Run);

}  // namespace firmnet
