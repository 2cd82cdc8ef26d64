// The user's COLUMN=VALUE filters, and the choices to offer when one is missing.
#pragma once

#include "host/tables/table.hpp"

namespace firmnet {

// Which rows of the grid pass. `rows` are those that carry flows. Another row, such as a year's total
// output, is dropped only for a value that flows have too.
std::vector<bool> apply_filters(const Grid& grid, int header_row, const std::vector<int>& rows,
                                const Experiment& hints);

// "Year = 2000, 2001; Origin = ..." for the `columns` in which rows with the same `identity` differ.
std::string filter_choices(const Grid& grid, int header_row, const std::vector<int>& rows,
                           const std::vector<std::int64_t>& identity, const std::vector<int>& columns);

}  // namespace firmnet
