// Edge lists that give a firm several partners at once: in one cell, or along its row.
#pragma once

#include "host/network/network.hpp"
#include "host/sources/link_columns.hpp"

namespace firmnet {

// Cells are split at network.separator; or, with a warning, where the pieces are firms and the whole is none.
class CellLists {
 public:
  CellLists(const Grid& grid, const LinkColumns& columns, const std::vector<int>& rows, const Experiment& hints);

  [[nodiscard]] std::vector<std::string_view> names(int row, int column) const;

 private:
  const Grid& grid_;
  char separator_ = 0;
  int only_column_ = -1;
};

Network read_rows_of_partners(const Grid& grid, const Experiment& hints, Findings& findings);

// Throws a Question if rows run on past their header with more names.
void refuse_rows_of_partners(const Grid& grid, const LinkColumns& columns);

// For a sheet with no header that we know: its columns, or its rows of partners, either way round.
std::vector<Hints> ways_to_read_links(const Grid& grid, const Experiment& hints);

}  // namespace firmnet
