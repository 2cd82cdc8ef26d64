#include <cublas_v2.h>
#include <cusparse.h>

#include "kernels/cuda/libraries.cuh"

namespace firmnet::kernels {
namespace {

void require(cublasStatus_t status) {
  if (status == CUBLAS_STATUS_ALLOC_FAILED) throw std::bad_alloc();
  if (status != CUBLAS_STATUS_SUCCESS)
    throw std::runtime_error(std::string("cuBLAS failed: ") + cublasGetStatusString(status));
}

void require(cusparseStatus_t status) {
  if (status == CUSPARSE_STATUS_ALLOC_FAILED) throw std::bad_alloc();
  if (status != CUSPARSE_STATUS_SUCCESS)
    throw std::runtime_error(std::string("cuSPARSE failed: ") + cusparseGetErrorString(status));
}

std::vector<double*> pointers(double* first, std::size_t stride, int count) {
  std::vector<double*> host(count);
  for (int k = 0; k < count; ++k) host[k] = first + k * stride;
  return host;
}

}  // namespace

struct BatchedLu::State {
  int size = 0, count = 0;
  DeviceBuffer matrix_list, side_list, pivot_list, singular;
  double** matrices = nullptr;
  double** right_sides = nullptr;
  int* pivots = nullptr;
  cublasHandle_t handle = nullptr;

  ~State() {
    if (handle != nullptr) cublasDestroy(handle);
  }
};

// A singular matrix gives a solution that is not finite, which callers check for.
BatchedLu::BatchedLu(int size, int count, double* matrices, double* right_sides, const Stream& stream)
    : state_(std::make_unique<State>()) {
  State& s = *state_;
  s.size = size;
  s.count = count;
  s.matrices = s.matrix_list.upload(pointers(matrices, std::size_t(size) * size, count), stream);
  s.right_sides = s.side_list.upload(pointers(right_sides, size, count), stream);
  s.pivots = s.pivot_list.reserve<int>(std::size_t(size) * count);
  require(cublasCreate(&s.handle));
  require(cublasSetStream(s.handle, stream.get()));
  require(cublasDgetrfBatched(s.handle, size, s.matrices, size, s.pivots, s.singular.reserve<int>(count), count));
}

BatchedLu::~BatchedLu() = default;

void BatchedLu::solve() {
  State& s = *state_;
  int bad_argument = 0;
  require(cublasDgetrsBatched(s.handle, CUBLAS_OP_N, s.size, 1, s.matrices, s.size, s.pivots, s.right_sides, s.size,
                              &bad_argument, s.count));
  if (bad_argument != 0) require(CUBLAS_STATUS_INVALID_VALUE);
}

struct SparseProduct::State {
  cusparseHandle_t handle = nullptr;
  cusparseSpMatDescr_t sparse = nullptr;
  cusparseDnMatDescr_t dense = nullptr, result = nullptr;
  DeviceBuffer buffer;
  char* workspace = nullptr;

  // COO ALG2 gives the same result on every run. CSR ALG3 is documented to, but reported not to before CUDA 13.1.
  template <class Call, class Last>
  void call(Call function, Last last) const {
    const double one = 1;
    const double zero = 0;
    require(function(handle, CUSPARSE_OPERATION_NON_TRANSPOSE, CUSPARSE_OPERATION_NON_TRANSPOSE, &one, sparse, dense,
                     &zero, result, CUDA_R_64F, CUSPARSE_SPMM_COO_ALG2, last));
  }

  ~State() {
    if (result != nullptr) cusparseDestroyDnMat(result);
    if (dense != nullptr) cusparseDestroyDnMat(dense);
    if (sparse != nullptr) cusparseDestroySpMat(sparse);
    if (handle != nullptr) cusparseDestroy(handle);
  }
};

SparseProduct::SparseProduct(int size, int entries, int* row, int* column, double* value, int width, double* dense,
                             double* result, const Stream& stream)
    : state_(std::make_unique<State>()) {
  State& s = *state_;
  require(cusparseCreate(&s.handle));
  require(cusparseSetStream(s.handle, stream.get()));
  require(cusparseCreateCoo(&s.sparse, size, size, entries, row, column, value, CUSPARSE_INDEX_32I,
                            CUSPARSE_INDEX_BASE_ZERO, CUDA_R_64F));
  require(cusparseCreateDnMat(&s.dense, size, width, width, dense, CUDA_R_64F, CUSPARSE_ORDER_ROW));
  require(cusparseCreateDnMat(&s.result, size, width, width, result, CUDA_R_64F, CUSPARSE_ORDER_ROW));
  std::size_t bytes = 0;
  s.call(cusparseSpMM_bufferSize, &bytes);
  s.workspace = s.buffer.reserve<char>(bytes + 1);
}

SparseProduct::~SparseProduct() = default;

void SparseProduct::apply() { state_->call(cusparseSpMM, state_->workspace); }

}  // namespace firmnet::kernels
