// Step 8: every table of a file, each in its best reading, and the choice among them.
#pragma once

#include "host/tables/evidence.hpp"

namespace firmnet {

// Under either decimal mark, if that is in doubt. Those that fail are among them. They point to `grid`.
std::vector<Reading> readings_of(const Grid& grid, const Experiment& hints);

// The marks that a sheet's numbers may have, the usual one first.
std::string decimal_marks(const Grid& grid, const Experiment& hints);

// The one that passes best. Throws a Question if several do, and otherwise the likeliest table's fault.
Reading choose_reading(std::vector<Reading> readings, const std::vector<const Grid*>& sheets, const Experiment& hints);

// If the block is a social accounting matrix, a reading that fails, says so, and offers those blocks.
std::optional<Reading> as_social_accounts(const Sheet& sheet, const Block& proposed);

// Whether the user has said where a supply table is.
bool gives_supply(const Experiment& hints);

// A reading for each use table whose industries' costs could add up to what a supply table says that they make.
// The supply table may also be a make table, with the industries down the side.
std::vector<Reading> paired_readings(const std::vector<const Grid*>& uses, const std::vector<const Grid*>& supplies,
                                     const Experiment& hints);

}  // namespace firmnet
