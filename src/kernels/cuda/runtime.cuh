// The CUDA runtime with errors as exceptions, or the tests' emulator in its place.
#pragma once

#include <thrust/copy.h>
#include <thrust/device_allocator.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/sequence.h>

#include <new>
#include <stdexcept>
#include <string>
#include <vector>

#ifdef FIRMNET_EMULATED
#include "emulator/runtime.hpp"
#else
#include <cuda_runtime.h>
#endif

namespace firmnet::kernels {

inline void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  cudaGetLastError();
  if (status == cudaErrorMemoryAllocation) throw std::bad_alloc();
  throw std::runtime_error(std::string("CUDA failed while ") + doing + ": " + cudaGetErrorString(status));
}

// Leaves memory uninitialised, and reports exhaustion as std::bad_alloc.
template <class T>
struct DeviceAllocator : thrust::device_allocator<T> {
  template <class Other>
  struct rebind {
    using other = DeviceAllocator<Other>;
  };

  thrust::device_ptr<T> allocate(std::size_t count) {
    void* data = nullptr;
    check(cudaMalloc(&data, count * sizeof(T)), "allocating");
    return thrust::device_ptr<T>(static_cast<T*>(data));
  }
  void deallocate(thrust::device_ptr<T> data, std::size_t /*count*/) noexcept { cudaFree(data.get()); }
  __host__ __device__ void construct(T* /*element*/) {}
};

template <class T>
using DeviceVector = thrust::device_vector<T, DeviceAllocator<T>>;

template <class T>
T* raw(DeviceVector<T>& vector) {
  return thrust::raw_pointer_cast(vector.data());
}

template <class T>
DeviceVector<T> to_device(const std::vector<T>& host) {
  DeviceVector<T> device(host.size());
  if (!host.empty())
    check(cudaMemcpy(raw(device), host.data(), host.size() * sizeof(T), cudaMemcpyHostToDevice), "uploading");
  return device;
}

template <class T>
std::vector<T> to_host(const T* device, std::size_t count) {
  std::vector<T> host(count);
  if (count > 0) check(cudaMemcpy(host.data(), device, count * sizeof(T), cudaMemcpyDeviceToHost), "downloading");
  return host;
}

// A blocking stream: Thrust and cudaMemcpy, on the default stream, are ordered with it.
class Stream {
 public:
  Stream() { check(cudaStreamCreate(&stream_), "creating a stream"); }
  ~Stream() { cudaStreamDestroy(stream_); }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  [[nodiscard]] cudaStream_t get() const { return stream_; }
  void wait() const { check(cudaStreamSynchronize(stream_), "running the kernels"); }

  template <class... Parameters, class... Arguments>
  void launch(void (*kernel)(Parameters...), std::size_t blocks, int threads, std::size_t shared_bytes,
              Arguments... arguments) const {
    cudaLaunchConfig_t config{};
    config.gridDim = dim3(unsigned(blocks));
    config.blockDim = dim3(threads);
    config.dynamicSmemBytes = shared_bytes;
    config.stream = stream_;
    check(cudaLaunchKernelEx(&config, kernel, arguments...), "launching a kernel");
  }

 private:
  cudaStream_t stream_{};
};

// The launches that `record` makes on a stream, to be replayed with one call.
class LaunchGraph {
 public:
  template <class Record>
  LaunchGraph(const Stream& stream, const Record& record) {
    check(cudaStreamBeginCapture(stream.get(), cudaStreamCaptureModeThreadLocal), "starting a graph");
    cudaGraph_t graph{};
    try {
      record();
    } catch (...) {
      if (cudaStreamEndCapture(stream.get(), &graph) == cudaSuccess) cudaGraphDestroy(graph);
      throw;
    }
    check(cudaStreamEndCapture(stream.get(), &graph), "capturing a graph");
    const cudaError_t status = cudaGraphInstantiateWithFlags(&executable_, graph, 0);
    cudaGraphDestroy(graph);
    check(status, "building a graph");
  }
  ~LaunchGraph() { cudaGraphExecDestroy(executable_); }
  LaunchGraph(const LaunchGraph&) = delete;
  LaunchGraph& operator=(const LaunchGraph&) = delete;

  void replay(const Stream& stream) const { check(cudaGraphLaunch(executable_, stream.get()), "replaying a graph"); }

 private:
  cudaGraphExec_t executable_{};
};

inline constexpr int block_threads = 256;

inline std::size_t blocks_for(std::size_t threads) { return (threads + block_threads - 1) / block_threads; }

__device__ inline std::size_t global_thread() { return std::size_t(blockIdx.x) * blockDim.x + threadIdx.x; }

template <class T>
__device__ T* shared_memory() {
#ifdef FIRMNET_EMULATED
  return static_cast<T*>(emulator::shared_memory());
#else
  extern __shared__ double dynamic_shared[];
  return reinterpret_cast<T*>(dynamic_shared);
#endif
}

}  // namespace firmnet::kernels
