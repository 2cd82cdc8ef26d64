// Tables with a cell a row, as databases serve them. Each is laid out as a matrix, and read as any other.
#pragma once

#include "host/sources/link_columns.hpp"
#include "host/tables/evidence.hpp"

namespace firmnet {

Reading read_long_table(const Grid& grid, const LinkColumns& columns, const Experiment& hints);

// Whether it reads as a table whose accounts add up, under some filter if it needs one.
bool has_accounts(const Grid& grid, const LinkColumns& columns, const Experiment& hints);

// The matrix alone, with the suppliers down the side.
Grid as_matrix(const Grid& grid, const LinkColumns& columns, const Experiment& hints);

// Eurostat's TSV files have their keys in one cell, a column a year, and flags after the numbers. Such a sheet
// becomes a plain long table, and any other stays as it is.
void unfold_eurostat_years(Grid& grid);

}  // namespace firmnet
