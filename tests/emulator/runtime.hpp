// A stand-in for the CUDA runtime, so that the real kernels and the real launch code run without a GPU.
// Each thread of a block is a fibre. It checks logic, barriers and memory; it says nothing about speed.
//
// These environment variables are read at each use:
//   FIRMNET_EMULATOR_ORDER         forward, reverse or shuffled: the order of blocks and of threads
//   FIRMNET_EMULATOR_DEVICES       how many devices there are
//   FIRMNET_EMULATOR_MEMORY        the free bytes that a device reports and allows
//   FIRMNET_EMULATOR_LARGEST       allocations above this many bytes fail, whatever was reported
//   FIRMNET_EMULATOR_FAIL_AFTER    launches of one process after which every launch fails
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <vector>

// NOLINTBEGIN(bugprone-reserved-identifier): these are CUDA's names.
#undef __host__
#undef __device__
#undef __global__
#undef __forceinline__
#undef __launch_bounds__
#undef cudaGetDeviceProperties
#define __host__
#define __device__
#define __global__
#define __forceinline__ inline
#define __launch_bounds__(...)

// Inside the kernels' namespace these names hide the toolkit's, which Thrust may have included.
namespace firmnet::kernels {

struct dim3 {
  unsigned x = 1;
  dim3() = default;
  explicit dim3(unsigned count) : x(count) {}
};

namespace emulator {

void* shared_memory();
void block_barrier();
void warp_barrier();
std::uint64_t shuffle_down(std::uint64_t bits, int distance);
// Runs `body` once for each thread of the grid.
void run_grid(unsigned blocks, unsigned threads, std::size_t shared_bytes, const std::function<void()>& body);

using Work = std::vector<std::function<void()>>;
struct Queue {
  Work* capture = nullptr;
};

}  // namespace emulator

inline thread_local dim3 threadIdx, blockIdx, blockDim;

inline void __syncthreads() { emulator::block_barrier(); }
inline void __syncwarp() { emulator::warp_barrier(); }
template <class T>
T __shfl_down_sync(unsigned /*mask*/, T value, int distance) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof(T));
  bits = emulator::shuffle_down(bits, distance);
  std::memcpy(&value, &bits, sizeof(T));
  return value;
}
// NOLINTEND(bugprone-reserved-identifier)
inline int atomicAdd(int* address, int value) { return (*address += value) - value; }

enum cudaError_t {
  cudaSuccess,
  cudaErrorInvalidValue,
  cudaErrorMemoryAllocation,
  cudaErrorInsufficientDriver,
  cudaErrorLaunchFailure
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };
enum { cudaStreamCaptureModeThreadLocal, cudaFuncAttributeMaxDynamicSharedMemorySize };
using cudaStream_t = emulator::Queue*;
using cudaGraph_t = emulator::Work*;
using cudaGraphExec_t = emulator::Work*;

struct cudaDeviceProp {
  const char* name;
  int major, minor, multiProcessorCount;
  std::size_t totalGlobalMem, sharedMemPerBlockOptin;
};
struct cudaLaunchConfig_t {
  dim3 gridDim, blockDim;
  std::size_t dynamicSmemBytes;
  cudaStream_t stream;
};

const char* cudaGetErrorString(cudaError_t status);
inline cudaError_t cudaGetLastError() { return cudaSuccess; }
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaMemGetInfo(std::size_t* free_bytes, std::size_t* total_bytes);
cudaError_t cudaMalloc(void** data, std::size_t bytes);
cudaError_t cudaFree(void* data);
cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind);
cudaError_t cudaMemsetAsync(void* data, int value, std::size_t bytes, cudaStream_t stream);
cudaError_t cudaStreamCreate(cudaStream_t* stream);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaStreamBeginCapture(cudaStream_t stream, int mode);
cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph);
cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph, int flags);
cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream);
cudaError_t cudaGraphDestroy(cudaGraph_t graph);
inline cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) { return cudaGraphDestroy(executable); }

namespace emulator {
cudaError_t launch(const cudaLaunchConfig_t& config, std::function<void()> body);
cudaError_t allow_shared(std::size_t bytes);
}  // namespace emulator

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               Arguments... arguments) {
  return emulator::launch(*config, [=] { kernel(arguments...); });
}
template <class Kernel>
cudaError_t cudaFuncSetAttribute(Kernel /*kernel*/, int /*attribute*/, int bytes) {
  return emulator::allow_shared(bytes);
}
template <class Kernel>
cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, Kernel /*kernel*/, int /*threads*/,
                                                          std::size_t /*bytes*/) {
  *blocks = 1;
  return cudaSuccess;
}

}  // namespace firmnet::kernels
