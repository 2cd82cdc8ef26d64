#pragma once

#include "host/network/network.hpp"

namespace firmnet {

// Refuses sizes that no network of the experiment's kind has.
void check_generated_size(const Experiment& experiment, const Settings& settings);

Network generate_network(const Experiment& experiment, const Settings& settings, std::uint64_t key);

}  // namespace firmnet
