#include <cublas_v2.h>
#include <cusparse.h>

#include "kernels/cuda/libraries.cuh"
#include "kernels/cuda/toolchain.hpp"
#include "kernels/shared_library.hpp"

// Some of the names are macros, which the second step expands.
#define FIRMNET_QUOTED(name) #name
#define FIRMNET_BIND(name) decltype(::name)* name = library.find<decltype(::name)>(FIRMNET_QUOTED(name))

namespace firmnet::kernels {
namespace {

SharedLibrary open_library(const std::string& name, int version) {
  constexpr int cuda_major = CUDART_VERSION / 1000;
  return {{name + ".so." + std::to_string(version)},
          how_to_get_libraries(cuda_major),
          RTLD_LOCAL,
          [](const std::string& folder) { return is_of_another_cuda(folder, cuda_major); }};
}

struct Cublas {
  SharedLibrary library = open_library("libcublas", CUBLAS_VER_MAJOR);
  FIRMNET_BIND(cublasCreate);
  FIRMNET_BIND(cublasDestroy);
  FIRMNET_BIND(cublasSetStream);
  FIRMNET_BIND(cublasGetStatusString);
  FIRMNET_BIND(cublasDgetrfBatched);
  FIRMNET_BIND(cublasDgetrsBatched);
};

struct Cusparse {
  SharedLibrary library = open_library("libcusparse", CUSPARSE_VER_MAJOR);
  FIRMNET_BIND(cusparseCreate);
  FIRMNET_BIND(cusparseDestroy);
  FIRMNET_BIND(cusparseSetStream);
  FIRMNET_BIND(cusparseGetErrorString);
  FIRMNET_BIND(cusparseCreateCoo);
  FIRMNET_BIND(cusparseDestroySpMat);
  FIRMNET_BIND(cusparseCreateDnMat);
  FIRMNET_BIND(cusparseDestroyDnMat);
  FIRMNET_BIND(cusparseSpMM_bufferSize);
  FIRMNET_BIND(cusparseSpMM);
};

const Cublas& cublas() {
  static const Cublas functions{};
  return functions;
}

const Cusparse& cusparse() {
  static const Cusparse functions{};
  return functions;
}

void require(cublasStatus_t status) {
  if (status == CUBLAS_STATUS_ALLOC_FAILED) throw std::bad_alloc();
  if (status != CUBLAS_STATUS_SUCCESS)
    throw std::runtime_error(std::string("cuBLAS failed: ") + cublas().cublasGetStatusString(status));
}

void require(cusparseStatus_t status) {
  if (status == CUSPARSE_STATUS_ALLOC_FAILED) throw std::bad_alloc();
  if (status != CUSPARSE_STATUS_SUCCESS)
    throw std::runtime_error(std::string("cuSPARSE failed: ") + cusparse().cusparseGetErrorString(status));
}

std::vector<double*> pointers(double* first, std::size_t stride, int count) {
  std::vector<double*> host(count);
  for (int k = 0; k < count; ++k) host[k] = first + k * stride;
  return host;
}

}  // namespace

void open_libraries() {
  cublas();
  cusparse();
}

struct BatchedLu::State {
  int size = 0, count = 0;
  DeviceBuffer matrix_list, side_list, pivot_list, singular;
  double** matrices = nullptr;
  double** right_sides = nullptr;
  int* pivots = nullptr;
  cublasHandle_t handle = nullptr;

  ~State() {
    if (handle != nullptr) cublas().cublasDestroy(handle);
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
  require(cublas().cublasCreate(&s.handle));
  require(cublas().cublasSetStream(s.handle, stream.get()));
  require(
      cublas().cublasDgetrfBatched(s.handle, size, s.matrices, size, s.pivots, s.singular.reserve<int>(count), count));
}

BatchedLu::~BatchedLu() = default;

void BatchedLu::solve() {
  State& s = *state_;
  int bad_argument = 0;
  require(cublas().cublasDgetrsBatched(s.handle, CUBLAS_OP_N, s.size, 1, s.matrices, s.size, s.pivots, s.right_sides,
                                       s.size, &bad_argument, s.count));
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
    if (result != nullptr) cusparse().cusparseDestroyDnMat(result);
    if (dense != nullptr) cusparse().cusparseDestroyDnMat(dense);
    if (sparse != nullptr) cusparse().cusparseDestroySpMat(sparse);
    if (handle != nullptr) cusparse().cusparseDestroy(handle);
  }
};

SparseProduct::SparseProduct(int size, int entries, int* row, int* column, double* value, int width, double* dense,
                             double* result, const Stream& stream)
    : state_(std::make_unique<State>()) {
  State& s = *state_;
  require(cusparse().cusparseCreate(&s.handle));
  require(cusparse().cusparseSetStream(s.handle, stream.get()));
  require(cusparse().cusparseCreateCoo(&s.sparse, size, size, entries, row, column, value, CUSPARSE_INDEX_32I,
                                       CUSPARSE_INDEX_BASE_ZERO, CUDA_R_64F));
  require(cusparse().cusparseCreateDnMat(&s.dense, size, width, width, dense, CUDA_R_64F, CUSPARSE_ORDER_ROW));
  require(cusparse().cusparseCreateDnMat(&s.result, size, width, width, result, CUDA_R_64F, CUSPARSE_ORDER_ROW));
  std::size_t bytes = 0;
  s.call(cusparse().cusparseSpMM_bufferSize, &bytes);
  s.workspace = s.buffer.reserve<char>(bytes + 1);
}

SparseProduct::~SparseProduct() = default;

void SparseProduct::apply() { state_->call(cusparse().cusparseSpMM, state_->workspace); }

}  // namespace firmnet::kernels
