#include "host/algebra/lyapunov.hpp"

#include <limits>

#include "host/support/cancel.hpp"
#include "kernels/eigen.hpp"

namespace firmnet {
namespace {

using Eigen::MatrixXd;

// Every kind of product is another of Eigen's kernels to compile, so all go through this one.
MatrixXd times(const MatrixXd& left, const MatrixXd& right) { return left * right; }

// On the diagonal of a real Schur form: one real eigenvalue, or a complex pair.
struct DiagonalBlock {
  int first, size;
};

std::vector<DiagonalBlock> blocks_from_last(const MatrixXd& schur) {
  std::vector<DiagonalBlock> blocks;
  for (int end = int(schur.rows()); end > 0; end = blocks.back().first) {
    const int size = end > 1 && schur(end - 1, end - 2) != 0 ? 2 : 1;
    blocks.push_back({end - size, size});
  }
  return blocks;
}

// Overwrites that block C of `y` with the Y for which T[rows] Y + Y T[columns]' = C.
void solve_block(const MatrixXd& schur, DiagonalBlock rows, DiagonalBlock columns, MatrixXd& y) {
  const int count = rows.size * columns.size;
  const auto row = [&](int unknown) { return rows.first + unknown % rows.size; };
  const auto column = [&](int unknown) { return columns.first + unknown / rows.size; };
  MatrixXd system(count, count);
  Eigen::VectorXd side(count);
  for (int a = 0; a < count; ++a) {
    side[a] = y(row(a), column(a));
    for (int b = 0; b < count; ++b) {
      system(a, b) =
          (column(a) == column(b) ? schur(row(a), row(b)) : 0) + (row(a) == row(b) ? schur(column(a), column(b)) : 0);
    }
  }
  const Eigen::VectorXd solution = Eigen::PartialPivLU<MatrixXd>(system).solve(side);
  for (int a = 0; a < count; ++a) y(row(a), column(a)) = solution[a];
}

// Bartels and Stewart's back substitution: overwrites C with the Y for which T Y + Y T' = C.
void substitute_back(const MatrixXd& schur, const std::vector<DiagonalBlock>& blocks, MatrixXd& y) {
  const auto subtract = [&](int column, double factor, const MatrixXd& from, int source, Eigen::Index rows) {
    y.col(column).head(rows) -= factor * from.col(source).head(rows);
  };
  for (const DiagonalBlock columns : blocks) {
    const int end = columns.first + columns.size;
    for (int column = columns.first; column < end; ++column) {
      for (int later = end; later < y.cols(); ++later) subtract(column, schur(column, later), y, later, y.rows());
    }
    stop_if_cancelled();
    for (const DiagonalBlock rows : blocks) {
      solve_block(schur, rows, columns, y);
      for (int column = columns.first; column < end; ++column) {
        for (int row = rows.first; row < rows.first + rows.size; ++row)
          subtract(column, y(row, column), schur, row, rows.first);
      }
    }
  }
}

}  // namespace

StationaryVariances stationary_variances(const DenseMatrix& drift_matrix, const DenseMatrix& noise_matrix) {
  const auto for_eigen = [](const DenseMatrix& matrix) -> MatrixXd {
    return Eigen::Map<const MatrixXd>(matrix.values.data(), matrix.rows, matrix.columns);
  };
  const MatrixXd drift = for_eigen(drift_matrix);
  const MatrixXd noise = for_eigen(noise_matrix);
  StationaryVariances variances{Vector(drift.rows(), std::numeric_limits<double>::infinity()), true};
  const Eigen::RealSchur<MatrixXd> schur(drift);
  if (schur.info() != Eigen::Success) return variances;
  const MatrixXd& triangle = schur.matrixT();
  const std::vector<DiagonalBlock> blocks = blocks_from_last(triangle);
  for (const auto [first, size] : blocks) {
    if (triangle(first, first) + triangle(first + size - 1, first + size - 1) >= 0) return variances;
  }

  const MatrixXd& basis = schur.matrixU();
  const MatrixXd forcing = times(noise, noise.transpose());
  MatrixXd solution = -times(times(basis.transpose(), forcing), basis);
  substitute_back(triangle, blocks, solution);
  const MatrixXd covariance = times(times(basis, solution), basis.transpose());
  const MatrixXd flow = times(drift, covariance);
  variances.is_accurate = MatrixXd(flow + MatrixXd(flow.transpose()) + forcing).norm() <= 1e-6 * forcing.norm();
  for (Eigen::Index k = 0; k < drift.rows(); ++k) variances.values[k] = covariance(k, k);
  return variances;
}

}  // namespace firmnet
