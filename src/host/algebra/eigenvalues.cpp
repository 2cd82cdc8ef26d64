#if !defined(__clang__) && __GNUC__ >= 12
#pragma GCC diagnostic ignored "-Wuse-after-free"  // a false alarm inside Eigen
#endif
#include <Spectra/GenEigsSolver.h>

#include <Eigen/Dense>
#include <algorithm>

#include "host/algebra/sparse.hpp"

namespace firmnet {
namespace {

struct Operator {
  using Scalar = double;
  const LinearMap& map;
  int size;

  [[nodiscard]] Eigen::Index rows() const { return size; }
  [[nodiscard]] Eigen::Index cols() const { return size; }
  void perform_op(const double* x, double* result) const { map(x, result); }
};

// Parlett and Reinsch's balancing: prices and levels can differ by many orders of magnitude.
void balance(Eigen::MatrixXd& matrix) {
  for (int sweep = 0; sweep < 10; ++sweep) {
    for (Eigen::Index k = 0; k < matrix.rows(); ++k) {
      const double column = matrix.col(k).lpNorm<1>() - std::abs(matrix(k, k));
      const double row = matrix.row(k).lpNorm<1>() - std::abs(matrix(k, k));
      if (!(column > 0 && row > 0)) continue;
      const double factor = std::ldexp(1.0, (std::ilogb(row) - std::ilogb(column)) / 2);
      matrix.col(k) *= factor;
      matrix.row(k) /= factor;
    }
  }
}

std::vector<Complex> largest_first(std::vector<Complex> values, int count) {
  std::ranges::stable_sort(values, std::greater(), [](Complex value) { return std::abs(value); });
  values.resize(std::min<std::size_t>(values.size(), count));
  return values;
}

}  // namespace

std::vector<Complex> all_eigenvalues(const Vector& dense, int size) {
  Eigen::MatrixXd matrix = Eigen::Map<const Eigen::MatrixXd>(dense.data(), size, size);
  if (!matrix.allFinite()) throw std::runtime_error("the matrix is not finite, and has no eigenvalues");
  balance(matrix);
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(matrix, false);
  if (solver.info() != Eigen::Success) throw std::runtime_error("the eigenvalues did not converge");
  return {solver.eigenvalues().begin(), solver.eigenvalues().end()};
}

std::vector<Complex> leading_eigenvalues(const LinearMap& map, int size, int count) {
  // Arnoldi's basis, widened if a cluster of eigenvalues holds it back.
  for (int basis = std::max(40, 3 * count); basis * 2 < size && basis <= std::max(400, 6 * count); basis *= 3) {
    Operator product{map, size};
    Spectra::GenEigsSolver<Operator> solver(product, count, basis);
    solver.init();
    solver.compute(Spectra::SortRule::LargestMagn, 150, 1e-9);
    const Eigen::VectorXcd values = solver.eigenvalues();
    if (solver.info() == Spectra::CompInfo::Successful && values.allFinite())
      return largest_first({values.begin(), values.end()}, count);
  }
  if (size > 3000) throw std::runtime_error("the leading eigenvalues did not converge. Ask for fewer");
  Vector dense(std::size_t(size) * size);
  Vector unit(size);
  for (int column = 0; column < size; ++column) {
    unit[column] = 1;
    map(unit.data(), &dense[std::size_t(column) * size]);
    unit[column] = 0;
  }
  return largest_first(all_eigenvalues(dense, size), count);
}

}  // namespace firmnet
