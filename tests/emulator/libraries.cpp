// Stand-ins for cuBLAS and cuSPARSE. They let the code around the libraries run; the real calls in
// libraries.cu run only on a GPU.
#include "kernels/cuda/libraries.cuh"

#include <Eigen/Dense>
#include <Eigen/Sparse>
#include <vector>

namespace firmnet::kernels {

struct BatchedLu::State {
  Eigen::Map<Eigen::MatrixXd> right_sides;
  std::vector<Eigen::PartialPivLU<Eigen::MatrixXd>> factors;
};

BatchedLu::BatchedLu(int size, int count, double* matrices, double* right_sides)
    : state_(new State{{right_sides, size, count}, {}}) {
  for (std::ptrdiff_t k = 0; k < count; ++k)
    state_->factors.emplace_back(Eigen::Map<Eigen::MatrixXd>(matrices + k * size * size, size, size));
}

BatchedLu::~BatchedLu() = default;

void BatchedLu::solve() {
  for (Eigen::Index k = 0; k < state_->right_sides.cols(); ++k) {
    const Eigen::VectorXd solution = state_->factors[k].solve(Eigen::VectorXd(state_->right_sides.col(k)));
    state_->right_sides.col(k) = solution;
  }
}

struct SparseProduct::State {
  using Dense = Eigen::Map<Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;
  Eigen::Map<Eigen::SparseMatrix<double, Eigen::RowMajor>> sparse;
  Dense dense, result;
};

SparseProduct::SparseProduct(int size, int entries, int* row_start, int* column, double* value, int width,
                             double* dense, double* result)
    : state_(new State{{size, size, entries, row_start, column, value}, {dense, size, width}, {result, size, width}}) {}

SparseProduct::~SparseProduct() = default;

void SparseProduct::apply() { state_->result = state_->sparse * state_->dense; }

}  // namespace firmnet::kernels
