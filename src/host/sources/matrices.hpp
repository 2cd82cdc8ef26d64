// Bare matrices: Matrix Market and NumPy's npy.
#pragma once

#include "host/network/network.hpp"
#include "host/tables/hints.hpp"
#include "host/tables/table.hpp"

namespace firmnet {

struct Matrix {
  struct Entry {
    int row, column;
    double value;
  };
  int rows = 0, columns = 0;
  std::vector<Entry> entries;  // the non-zero ones
};

Matrix parse_matrix_market(const std::string& bytes, const std::string& file);
Matrix parse_npy(const std::string& bytes, const std::string& file);

// Entries as weights, the row selling to the column. With one more column than rows it is the layout of the
// paper's authors: the row buys, and labour comes first.
Network as_network(const Matrix& matrix, const std::string& file, const Experiment& hints, Findings& findings);
Grid as_grid(const Matrix& matrix, const std::string& file);

}  // namespace firmnet
