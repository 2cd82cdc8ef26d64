// Sparse linear systems, with Eigen kept behind plain vectors.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace firmnet {

using Vector = std::vector<double>;

// A square matrix as entries, which add where they repeat.
struct SparseMatrix {
  struct Entry {
    int row_index, column_index;
    double number;

    // The names that Eigen asks for.
    [[nodiscard]] int row() const { return row_index; }
    [[nodiscard]] int col() const { return column_index; }
    [[nodiscard]] double value() const { return number; }
  };

  int size = 0;
  std::vector<Entry> entries;

  void add(int row, int column, double value) { entries.push_back({row, column, value}); }
  void multiply(const double* x, double* result) const;
  // |A x - b| over |A| |x| + |b|, in the maximum norm: how much the system must change for x to solve it.
  [[nodiscard]] double backward_error(const Vector& x, const Vector& right_side) const;
  // Column by column.
  [[nodiscard]] Vector dense() const;
};

// The factors of a random network fill in, at a cost that grows as the cube of its size. Those of a chain, a ring or a
// tree stay sparse, and those are the networks on which iteration stalls.
enum class Factoring : std::uint8_t { IfSparse, IfSmall };

// BiCGSTAB, then sparse LU if that stalls: always if the factors stay sparse, and with IfSmall for any 6,000 rows.
// Nothing unless the residual passes.
std::optional<Vector> solve_sparse(const SparseMatrix& matrix, const Vector& right_side,
                                   Factoring factoring = Factoring::IfSmall);
std::optional<Vector> solve_directly(const SparseMatrix& matrix, const Vector& right_side);

}  // namespace firmnet
