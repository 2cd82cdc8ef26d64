// Accounts in a file of their own, whose lines go to the block's sectors by their labels, or in order if they have
// none.
#pragma once

#include "host/tables/blocks.hpp"

namespace firmnet {

// The line that network.output_column or output_row gives, or else the only one, or the only one named so.
Vector output_in_file(const Experiment& hints, const Block& block);
Vector final_demand_in_file(const Experiment& hints, const Block& block);

}  // namespace firmnet
