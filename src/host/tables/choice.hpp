// Step 8: the choice among the tables of a file.
#pragma once

#include "host/tables/evidence.hpp"

namespace firmnet {

// The one that passes best. Throws a Question if several do, and otherwise the likeliest table's fault.
Reading choose_reading(std::vector<Reading> readings, const std::vector<const Grid*>& sheets, const Experiment& hints);

}  // namespace firmnet
