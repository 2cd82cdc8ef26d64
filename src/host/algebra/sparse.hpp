// Sparse linear systems and extreme eigenvalues, with Eigen and Spectra kept behind plain vectors.
#pragma once

#include <complex>
#include <functional>
#include <optional>
#include <vector>

namespace firmnet {

using Vector = std::vector<double>;
using Complex = std::complex<double>;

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
  // Column by column.
  [[nodiscard]] Vector dense() const;
};

// BiCGSTAB, then sparse LU if that stalls and the matrix is small enough. Nothing if both fail.
std::optional<Vector> solve_sparse(const SparseMatrix& matrix, const Vector& right_side);
std::optional<Vector> solve_directly(const SparseMatrix& matrix, const Vector& right_side);

using LinearMap = std::function<void(const double* x, double* result)>;

// The `count` eigenvalues of largest modulus, largest first, from products with the matrix alone.
std::vector<Complex> leading_eigenvalues(const LinearMap& map, int size, int count);

// Every eigenvalue of a dense matrix, stored column by column.
std::vector<Complex> all_eigenvalues(const Vector& dense, int size);

}  // namespace firmnet
