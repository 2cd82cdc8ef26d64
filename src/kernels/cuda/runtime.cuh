// The CUDA runtime with errors as exceptions, or the tests' emulator in its place. Nothing here touches the legacy
// stream, so the program that loaded firmnet can go on using it.
#pragma once

#include <new>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#ifdef FIRMNET_EMULATED
#include "emulator/runtime.hpp"
#else
#include <cuda_runtime.h>
#endif

namespace firmnet::kernels {

// A failure of one device, which others may outlive.
struct DeviceError : std::runtime_error {
  explicit DeviceError(const std::string& text, cudaError_t code = cudaErrorUnknown)
      : std::runtime_error(text), status(code) {}
  cudaError_t status;
};

inline void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  cudaGetLastError();
  if (status == cudaErrorMemoryAllocation) throw std::bad_alloc();
  throw DeviceError(std::string("CUDA failed while ") + doing + ": " + cudaGetErrorString(status), status);
}

// Non-blocking: any use of the legacy stream, by any thread, would break the capture of a blocking one.
class Stream {
 public:
  Stream() {
    check(cudaEventCreateWithFlags(&event_, cudaEventBlockingSync | cudaEventDisableTiming), "creating an event");
    const cudaError_t status = cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking);
    if (status != cudaSuccess) cudaEventDestroy(event_);
    check(status, "creating a stream");
  }
  ~Stream() {
    cudaEventDestroy(event_);
    cudaStreamDestroy(stream_);
  }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  [[nodiscard]] cudaStream_t get() const { return stream_; }
  // Sleeps, where cudaStreamSynchronize would keep a core spinning.
  void wait() const {
    check(cudaEventRecord(event_, stream_), "running the kernels");
    check(cudaEventSynchronize(event_), "running the kernels");
  }

  template <class... Parameters, class... Arguments>
  void launch(void (*kernel)(Parameters...), dim3 blocks, int threads, std::size_t shared_bytes,
              Arguments... arguments) const {
    cudaLaunchConfig_t config{};
    config.gridDim = blocks;
    config.blockDim = dim3(threads);
    config.dynamicSmemBytes = shared_bytes;
    config.stream = stream_;
    check(cudaLaunchKernelEx(&config, kernel, arguments...), "launching a kernel");
  }

 private:
  cudaStream_t stream_{};
  cudaEvent_t event_{};
};

// Device memory that only grows, and loses its contents when it does. Exhaustion is std::bad_alloc.
class DeviceBuffer {
 public:
  DeviceBuffer() = default;
  ~DeviceBuffer() { release(); }
  DeviceBuffer(const DeviceBuffer&) = delete;
  DeviceBuffer& operator=(const DeviceBuffer&) = delete;

  template <class T>
  T* reserve(std::size_t count) {
    if (count * sizeof(T) > bytes_) {
      release();
      void* data = nullptr;
      check(cudaMalloc(&data, count * sizeof(T)), "allocating");
      data_ = data;
      bytes_ = count * sizeof(T);
    }
    return static_cast<T*>(data_);
  }

  template <class T>
  T* fill(std::size_t count, int byte, const Stream& stream) {
    T* const data = reserve<T>(count);
    if (count > 0) check(cudaMemsetAsync(data, byte, count * sizeof(T), stream.get()), "clearing memory");
    return data;
  }

  // Pageable memory has been read by the time the copy returns.
  template <class Range, class T = typename Range::value_type>
  T* upload(const Range& host, const Stream& stream) {
    T* const data = reserve<T>(host.size());
    if (!host.empty())
      check(cudaMemcpyAsync(data, host.data(), host.size() * sizeof(T), cudaMemcpyHostToDevice, stream.get()),
            "uploading");
    return data;
  }

 private:
  void release() {
    if (data_ != nullptr) cudaFree(data_);
    data_ = nullptr;
    bytes_ = 0;
  }

  void* data_ = nullptr;
  std::size_t bytes_ = 0;
};

template <class T>
std::vector<T> to_host(const T* device, std::size_t count, const Stream& stream) {
  std::vector<T> host(count);
  if (count == 0) return host;
  check(cudaMemcpyAsync(host.data(), device, count * sizeof(T), cudaMemcpyDeviceToHost, stream.get()), "downloading");
  stream.wait();
  return host;
}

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

}  // namespace firmnet::kernels
