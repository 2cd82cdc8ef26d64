// Bare matrices: Matrix Market, NumPy's npy, and the cells of a sheet.
#pragma once

#include "host/network/network.hpp"
#include "host/tables/blocks.hpp"
#include "host/tables/table.hpp"

namespace firmnet {

struct Matrix {
  struct Entry {
    int row, column;
    double value;
  };
  int rows = 0, columns = 0;
  std::vector<Entry> entries;      // the non-zero ones
  std::vector<std::string> names;  // or none
};

Matrix parse_matrix_market(const std::string& bytes, const std::string& file);
Matrix parse_npy(const std::string& bytes, const std::string& file);
// The user's block; or else the whole sheet if it is square, but for a header and a column of labels.
std::optional<Area> square_in(const Grid& grid, const Experiment& hints);
Matrix matrix_in(const Grid& grid, Area area);

// Entries as weights, the row selling to the column. With one more column than rows it is the layout of the
// paper's authors: the row buys, and labour comes first.
Network as_network(const Matrix& matrix, const std::string& file, const Experiment& hints, Findings& findings);
Grid as_grid(const Matrix& matrix, const std::string& file);

}  // namespace firmnet
