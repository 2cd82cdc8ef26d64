// The user's COLUMN=VALUE filters, and the choices to try when one is missing.
#pragma once

#include "host/tables/hints.hpp"

namespace firmnet {

// Which rows of the grid pass. `rows` are those that carry flows. Another row, such as a year's total
// output, is dropped only for a value that flows have too. In a stack of matrices, a value that few have marks
// accounts.
std::vector<bool> apply_filters(const Grid& grid, int header_row, const std::vector<int>& rows, const Experiment& hints,
                                bool is_stack = false);

// The filters that leave no two `rows` with the same `identity`, on as few of the `columns` as will do.
class FilterChoices {
 public:
  FilterChoices(const Grid& grid, int header_row, const std::vector<int>& rows, const std::vector<bool>& kept,
                const std::vector<std::int64_t>& identity, const std::vector<int>& columns);

  // Empty if no columns tell the rows apart.
  std::vector<Hints> all;

  [[nodiscard]] std::vector<Hints> first(std::size_t count) const {
    return {all.begin(), all.begin() + std::ptrdiff_t(std::min(count, all.size()))};
  }
};

// "Year = 2000, 2001; Origin = ...", from the filters among the choices.
std::string describe_filters(const std::vector<Hints>& choices);

}  // namespace firmnet
