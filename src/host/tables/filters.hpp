// The user's COLUMN=VALUE filters, and the choices to try when one is missing.
#pragma once

#include "host/tables/hints.hpp"

namespace firmnet {

// Which rows of the grid pass. `rows` are those that carry flows. Another row, such as a year's total
// output, is dropped only for a value that flows have too. In a stack of matrices, a value that few have marks
// accounts.
std::vector<bool> apply_filters(const Grid& grid, int header_row, const std::vector<int>& rows, const Experiment& hints,
                                bool is_stack = false);

// The filters that leave no two `rows` of the same class, on as few of the `columns` as will do. Empty if none will.
std::vector<Hints> filter_choices(const Grid& grid, int header_row, const std::vector<int>& rows,
                                  std::vector<std::int64_t> classes, const std::vector<int>& columns);

// "Year = 2000, 2001; Origin = ...", from the filters among the choices.
std::string describe_filters(const std::vector<Hints>& choices);

}  // namespace firmnet
