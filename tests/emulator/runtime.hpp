// The part of CUDA that firmnet uses, declared for a C++ compiler with no toolkit. tests/device implements the
// runtime's calls, and fibres.cpp runs the kernels.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>

// NOLINTBEGIN(bugprone-reserved-identifier): these are CUDA's names.
#define __host__
#define __device__
#define __global__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __CUDA_ARCH_LIST__ 750
#define CUDART_VERSION 13000
#define FIRMNET_PTXAS 13'000'088
#define FIRMNET_BINARY_MAJORS 0b1'0111'1000'0000

struct dim3 {
  unsigned x, y;
  explicit dim3(unsigned width = 1, unsigned height = 1) : x(width), y(height) {}
};
inline thread_local dim3 threadIdx, blockIdx, blockDim;

enum cudaError_t {
  cudaSuccess,
  cudaErrorInvalidValue,
  cudaErrorMemoryAllocation,
  cudaErrorInitializationError,
  cudaErrorInvalidConfiguration,
  cudaErrorInsufficientDriver,
  cudaErrorDevicesUnavailable,
  cudaErrorInvalidDevice,
  cudaErrorNoKernelImageForDevice,
  cudaErrorUnsupportedPtxVersion,
  cudaErrorInvalidResourceHandle,
  cudaErrorIllegalAddress,
  cudaErrorLaunchFailure,
  cudaErrorStreamCaptureUnsupported,
  cudaErrorStreamCaptureInvalidated,
  cudaErrorStreamCaptureImplicit,
  cudaErrorStreamCaptureWrongThread,
  cudaErrorUnknown
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };
enum cudaStreamCaptureMode {
  cudaStreamCaptureModeGlobal,
  cudaStreamCaptureModeThreadLocal,
  cudaStreamCaptureModeRelaxed
};
enum { cudaStreamNonBlocking = 1, cudaEventBlockingSync = 1, cudaEventDisableTiming = 2 };
enum cudaDeviceAttr { cudaDevAttrSingleToDoublePrecisionPerfRatio };
enum { cudaFuncAttributeMaxDynamicSharedMemorySize };
using cudaStream_t = struct CUstream_st*;
using cudaEvent_t = struct CUevent_st*;
using cudaGraph_t = struct CUgraph_st*;
using cudaGraphExec_t = struct CUgraphExec_st*;

struct cudaDeviceProp {
  char name[256];
  int major, minor, multiProcessorCount, l2CacheSize;
  std::size_t totalGlobalMem, sharedMemPerBlockOptin;
};
struct cudaLaunchConfig_t {
  dim3 gridDim = dim3(), blockDim = dim3();
  std::size_t dynamicSmemBytes = 0;
  cudaStream_t stream = nullptr;
};

const char* cudaGetErrorString(cudaError_t status);
cudaError_t cudaGetLastError();
cudaError_t cudaDriverGetVersion(int* version);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device);
cudaError_t cudaGetDevice(int* device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total);
cudaError_t cudaMalloc(void** data, std::size_t bytes);
cudaError_t cudaFree(void* data);
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream);
cudaError_t cudaMemsetAsync(void* data, int value, std::size_t bytes, cudaStream_t stream);
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags);
cudaError_t cudaEventDestroy(cudaEvent_t event);
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream);
cudaError_t cudaEventSynchronize(cudaEvent_t event);
cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode mode);
cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph);
cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph, unsigned long long flags);
cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream);
cudaError_t cudaGraphDestroy(cudaGraph_t graph);
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable);

namespace firmnet::emulator {
void* shared_memory();
void block_barrier();
// Waits for the warp's other lanes, and returns what each of them offered.
const std::array<std::uint64_t, 32>& exchange(std::uint64_t bits);

template <class T>
T from_lane(T value, unsigned lane) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof(T));
  bits = exchange(bits)[lane < 32 ? lane : threadIdx.x % 32];
  std::memcpy(&value, &bits, sizeof(T));
  return value;
}
// Submits a grid whose threads each run `body`.
cudaError_t launch(const cudaLaunchConfig_t& config, const void* kernel, const std::function<void()>& body);
}  // namespace firmnet::emulator

namespace firmnet::device {
cudaError_t allow_shared(const void* kernel, int bytes);
int blocks_a_multiprocessor(int threads, std::size_t shared_bytes);
}  // namespace firmnet::device

inline void __syncthreads() { firmnet::emulator::block_barrier(); }
inline void __barrier_sync(unsigned /*barrier*/) { firmnet::emulator::block_barrier(); }
inline void __syncwarp() { firmnet::emulator::exchange(0); }
inline int __any_sync(unsigned /*mask*/, bool holds) {
  return int(firmnet::emulator::exchange(holds ? 1 : 0) != std::array<std::uint64_t, 32>{});
}
template <class T>
T __shfl_xor_sync(unsigned /*mask*/, T value, int distance) {
  return firmnet::emulator::from_lane(value, threadIdx.x % 32 ^ distance);
}
template <class T>
T __shfl_down_sync(unsigned /*mask*/, T value, int distance) {
  return firmnet::emulator::from_lane(value, threadIdx.x % 32 + distance);
}
// NOLINTEND(bugprone-reserved-identifier)

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               Arguments... arguments) {
  return firmnet::emulator::launch(*config, reinterpret_cast<const void*>(kernel), [=] { kernel(arguments...); });
}
template <class Kernel>
cudaError_t cudaFuncSetAttribute(Kernel kernel, int /*attribute*/, int bytes) {
  return firmnet::device::allow_shared(reinterpret_cast<const void*>(kernel), bytes);
}
template <class Kernel>
cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, Kernel /*kernel*/, int threads,
                                                          std::size_t bytes) {
  *blocks = firmnet::device::blocks_a_multiprocessor(threads, bytes);
  return cudaSuccess;
}
