// What buffers need to know of a network: how critical each input is.
#pragma once

#include "host/network/network.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

// Fills in the links that have no criticality yet from network.criticality_file.
void read_criticality(Network& network, const Grid& grid);

}  // namespace firmnet
