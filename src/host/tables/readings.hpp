// Every table of one sheet, each in its best reading, under either decimal mark if that is in doubt.
#pragma once

#include "host/tables/evidence.hpp"

namespace firmnet {

// Those that fail are among them. They point to `grid`.
std::vector<Reading> readings_of(const Grid& grid, const Experiment& hints);

// The marks that a sheet's numbers may have, the usual one first.
std::string decimal_marks(const Grid& grid, const Experiment& hints);

}  // namespace firmnet
