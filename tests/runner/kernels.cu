#include "runner/kernels.hpp"

namespace firmnet::testing {
namespace {

extern __shared__ int staged[];

__global__ void sample_kernel(Sample sample, int* data, int stride) {
  const int thread = int(threadIdx.x);
  int& own = data[thread * stride];
  if (sample == Sample::Rotate || sample == Sample::RotateWithoutBarrier) {
    staged[thread] = own;
    if (sample == Sample::Rotate) __syncthreads();
    own = staged[(thread + int(blockDim.x) - 1) % int(blockDim.x)];
  } else if (sample == Sample::ReadUnwritten) {
    own = staged[thread];
  } else if (sample == Sample::Misaligned) {
    *reinterpret_cast<double*>(&own) = 1;
  } else if (sample == Sample::AllWriteOne) {
    data[0] = thread;
  } else if (sample == Sample::Diverge) {
    int steps = 0;
    for (int n = thread + 1; n != 1; ++steps) n = n % 2 == 0 ? n / 2 : 3 * n + 1;
    own = __shfl_xor_sync(0xFFFFFFFFU, steps, 1);
  } else {
    if (thread % 2 == 0) __syncthreads();
    own = 1;
  }
}

}  // namespace

cudaError_t launch(Sample sample, int* data, int threads, int shared_ints, cudaStream_t stream, int stride) {
  void* arguments[]{&sample, &data, &stride};
  return cudaLaunchKernel(reinterpret_cast<const void*>(sample_kernel), dim3(1), dim3(threads), arguments,
                          shared_ints * sizeof(int), stream);
}

}  // namespace firmnet::testing
