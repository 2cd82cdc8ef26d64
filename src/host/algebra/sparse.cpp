#include "host/algebra/sparse.hpp"

#include <Eigen/Dense>
#include <Eigen/Sparse>
#include <algorithm>

namespace firmnet {
namespace {

template <int Order>
Eigen::SparseMatrix<double, Order> compressed(const SparseMatrix& matrix) {
  Eigen::SparseMatrix<double, Order> result(matrix.size, matrix.size);
  result.setFromTriplets(matrix.entries.begin(), matrix.entries.end());
  return result;
}

// A copy, since how Eigen splits a sum among SIMD lanes depends on the data's alignment.
Eigen::VectorXd aligned(const Vector& vector) {
  return Eigen::Map<const Eigen::VectorXd>(vector.data(), Eigen::Index(vector.size()));
}

std::optional<Vector> if_finite(const Eigen::VectorXd& solution) {
  return solution.allFinite() ? std::optional(Vector(solution.begin(), solution.end())) : std::nullopt;
}

}  // namespace

void SparseMatrix::multiply(const double* x, double* result) const {
  std::fill_n(result, size, 0.0);
  for (const Entry& entry : entries) result[entry.row()] += entry.value() * x[entry.col()];
}

Vector SparseMatrix::dense() const {
  Vector result(std::size_t(size) * size);
  for (const Entry& entry : entries) result[std::size_t(entry.col()) * size + entry.row()] += entry.value();
  return result;
}

std::optional<Vector> solve_directly(const SparseMatrix& matrix, const Vector& right_side) {
  const Eigen::SparseLU<Eigen::SparseMatrix<double>> factors(compressed<Eigen::ColMajor>(matrix));
  if (factors.info() != Eigen::Success) return std::nullopt;
  return if_finite(factors.solve(aligned(right_side)));
}

std::optional<Vector> solve_sparse(const SparseMatrix& matrix, const Vector& right_side) {
  // The factors of a random network fill in almost completely, so LU is a last resort.
  constexpr int largest_direct = 6000;
  const bool small = matrix.size <= largest_direct;
  const auto rows = compressed<Eigen::RowMajor>(matrix);
  Eigen::BiCGSTAB<Eigen::SparseMatrix<double, Eigen::RowMajor>, Eigen::IdentityPreconditioner> solver(rows);
  solver.setTolerance(1e-8);
  solver.setMaxIterations(small ? 200 : 1000);
  const Eigen::VectorXd target = aligned(right_side);
  const Eigen::VectorXd solution = solver.solve(target);
  if ((rows * solution - target).norm() <= (small ? 1e-6 : 1e-2) * target.norm()) return if_finite(solution);
  return small ? solve_directly(matrix, right_side) : std::nullopt;
}

}  // namespace firmnet
