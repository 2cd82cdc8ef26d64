// What buffers need to know of a network: which firms are substitutes, and how critical each input is.
#pragma once

#include "host/network/network.hpp"

namespace firmnet {

// The sectors of labels that join a region and a sector, such as DEU_C10 or DEU/C10; empty if they do not.
std::vector<std::string> sectors_in_labels(const std::vector<std::string>& labels);

// Fills in the links that have no criticality yet from network.criticality_file.
void read_criticality(Network& network, const Experiment& experiment);

}  // namespace firmnet
