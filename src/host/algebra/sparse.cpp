#include "host/algebra/sparse.hpp"

#include <algorithm>

#include "kernels/eigen.hpp"
// After our settings for Eigen.
#include <Eigen/Sparse>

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

// Counts the operations of eliminating in order of least degree, by climbing the elimination tree from each entry.
bool has_sparse_factors(const SparseMatrix& matrix) {
  const auto entries = double(matrix.entries.size());
  // The ordering itself is slow on a large network that is far from a tree.
  if (matrix.size > 30'000 && entries > 6.0 * matrix.size) return false;
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  Eigen::AMDOrdering<int>()(compressed<Eigen::ColMajor>(matrix), order);
  std::vector<int> place(matrix.size);
  for (int k = 0; k < matrix.size; ++k) place[order.indices()[k]] = k;
  std::vector<std::vector<int>> earlier(matrix.size);
  for (const SparseMatrix::Entry& entry : matrix.entries) {
    const auto [low, high] = std::minmax(place[entry.row()], place[entry.col()]);
    earlier[high].push_back(low);
  }
  std::vector<int> parent(matrix.size, -1), seen_from(matrix.size, -1), length(matrix.size);
  double left = std::max(2e7, 300 * entries);
  for (int row = 0; row < matrix.size && left > 0; ++row) {
    seen_from[row] = row;
    for (int column : earlier[row]) {
      for (; seen_from[column] != row; column = parent[column]) {
        if (parent[column] < 0) parent[column] = row;
        seen_from[column] = row;
        left -= 2.0 * ++length[column];
      }
    }
  }
  return left > 0;
}

}  // namespace

void SparseMatrix::multiply(const double* x, double* result) const {
  std::fill_n(result, size, 0.0);
  for (const Entry& entry : entries) result[entry.row()] += entry.value() * x[entry.col()];
}

double SparseMatrix::backward_error(const Vector& x, const Vector& right_side) const {
  Vector product(size);
  Vector row_sizes(size);
  multiply(x.data(), product.data());
  for (const Entry& entry : entries) row_sizes[entry.row()] += std::abs(entry.value());
  const double residual = (aligned(product) - aligned(right_side)).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
  const auto largest = [](const Vector& values) { return aligned(values).lpNorm<Eigen::Infinity>(); };
  return residual == 0 ? 0 : residual / (largest(row_sizes) * largest(x) + largest(right_side));
}

Vector SparseMatrix::dense() const {
  Vector result(std::size_t(size) * size);
  for (const Entry& entry : entries) result[std::size_t(entry.col()) * size + entry.row()] += entry.value();
  return result;
}

std::optional<Vector> solve_directly(const SparseMatrix& matrix, const Vector& right_side) {
  const Eigen::SparseLU<Eigen::SparseMatrix<double>> factors(compressed<Eigen::ColMajor>(matrix));
  if (factors.info() != Eigen::Success) return std::nullopt;
  const auto checked = [&](const Eigen::VectorXd& solution) {
    const std::optional<Vector> found = if_finite(solution);
    return found && matrix.backward_error(*found, right_side) < 1e-9 ? found : std::nullopt;
  };
  const Eigen::VectorXd solution = factors.solve(aligned(right_side));
  if (std::optional<Vector> found = checked(solution)) return found;
  // Where the factors' entries have grown, one round of refinement mends the damage.
  const Eigen::VectorXd left = aligned(right_side) - compressed<Eigen::ColMajor>(matrix) * solution;
  const Eigen::VectorXd correction = factors.solve(left);
  return checked(solution + correction);
}

std::optional<Vector> solve_sparse(const SparseMatrix& matrix, const Vector& right_side, Factoring factoring) {
  constexpr int largest_direct = 6000;
  const bool small = matrix.size <= largest_direct;
  const auto rows = compressed<Eigen::RowMajor>(matrix);
  Eigen::BiCGSTAB<Eigen::SparseMatrix<double, Eigen::RowMajor>, Eigen::IdentityPreconditioner> solver(rows);
  solver.setTolerance(1e-8);
  solver.setMaxIterations(small ? 200 : 1000);
  const Eigen::VectorXd target = aligned(right_side);
  const Eigen::VectorXd solution = solver.solve(target);
  if ((rows * solution - target).norm() <= (small ? 1e-6 : 1e-2) * target.norm()) return if_finite(solution);
  const bool may_factor = (small && factoring == Factoring::IfSmall) || has_sparse_factors(matrix);
  return may_factor ? solve_directly(matrix, right_side) : std::nullopt;
}

}  // namespace firmnet
