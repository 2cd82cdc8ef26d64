// The CUDA runtime with errors as exceptions, or the tests' emulator in its place. Nothing here touches the legacy
// stream, so the program that loaded firmnet can go on using it.
#pragma once

#include <unistd.h>

#include <functional>
#include <memory>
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

inline constexpr const char* advice_on_forks =
    "CUDA does not work in a forked child of a process that has started it. Start the child with spawn, as in "
    "multiprocessing.get_context(\"spawn\")";

inline std::string text_of(cudaError_t status) {
  const std::string text = cudaGetErrorString(status);
  // Another library may have started CUDA before the fork, which only this error shows.
  return status == cudaErrorInitializationError ? text + ". " + advice_on_forks : text;
}

inline void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  cudaGetLastError();
  if (status == cudaErrorMemoryAllocation) throw std::bad_alloc();
  throw DeviceError(std::string("CUDA failed while ") + doing + ": " + text_of(status), status);
}

inline bool is_forked_child() {
  static const pid_t starter = getpid();
  return getpid() != starter;
}

// Comes before a thread's first call of the runtime, which in a forked child might never return.
inline void refuse_forked_child() {
  if (is_forked_child()) throw DeviceError(advice_on_forks, cudaErrorInitializationError);
}

inline void use_device(int index) {
  refuse_forked_child();
  check(cudaSetDevice(index), "choosing a device");
}

// The same for a thread that may be the caller's, which gets its own device back. A failure shows in the next call.
class OnDevice {
 public:
  explicit OnDevice(int index) : own_(index), callers_(index) {
    refuse_forked_child();
    cudaGetDevice(&callers_);
    if (callers_ != own_) cudaSetDevice(own_);
  }
  ~OnDevice() {
    if (callers_ != own_) cudaSetDevice(callers_);
  }
  OnDevice(const OnDevice&) = delete;
  OnDevice& operator=(const OnDevice&) = delete;

 private:
  int own_, callers_;
};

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
    if (!sources_.empty()) finish();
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
    sources_.clear();
  }

  // The same for a destructor, which has no use for an error.
  void finish() const noexcept {
    if (cudaEventRecord(event_, stream_) == cudaSuccess) cudaEventSynchronize(event_);
    cudaGetLastError();
  }

  // The copy may read its source at any time up to the next wait, so the stream keeps that.
  template <class T>
  void copy_to_device(void* device, std::vector<T> host) const {
    const auto source = std::make_shared<const std::vector<T>>(std::move(host));
    copy_to_device(device, {source, source->data()}, source->size() * sizeof(T));
  }
  void copy_to_device(void* device, const std::shared_ptr<const void>& source, std::size_t bytes) const {
    if (bytes == 0) return;
    sources_.push_back(source);
    check(cudaMemcpyAsync(device, source.get(), bytes, cudaMemcpyHostToDevice, stream_), "uploading");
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
  mutable std::vector<std::shared_ptr<const void>> sources_;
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

  // For a buffer that is used again and again. Freeing waits for the whole device, so it takes more than it needs.
  template <class T>
  T* grow(std::size_t count, const Stream& stream) {
    if (count * sizeof(T) <= bytes_) return static_cast<T*>(data_);
    if (data_ != nullptr) stream.wait();
    return reserve<T>(data_ != nullptr ? 2 * count : count);
  }

  template <class T>
  T* fill(std::size_t count, int byte, const Stream& stream) {
    T* const data = reserve<T>(count);
    if (count > 0) check(cudaMemsetAsync(data, byte, count * sizeof(T), stream.get()), "clearing memory");
    return data;
  }

  template <class T>
  T* upload(std::vector<T> host, const Stream& stream) {
    T* const data = grow<T>(host.size(), stream);
    stream.copy_to_device(data, std::move(host));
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
  // Any thread of the program breaks a capture by waiting for the whole device. If that goes on, there is no graph.
  LaunchGraph(const Stream& stream, std::function<void()> record) : stream_(stream), record_(std::move(record)) {
    for (int attempts_left = 4; attempts_left > 0 && executable_ == nullptr; --attempts_left) {
      try {
        capture();
      } catch (const DeviceError& error) {
        if (error.status != cudaErrorStreamCaptureInvalidated) throw;
      }
    }
  }
  ~LaunchGraph() {
    if (executable_ != nullptr) cudaGraphExecDestroy(executable_);
  }
  LaunchGraph(const LaunchGraph&) = delete;
  LaunchGraph& operator=(const LaunchGraph&) = delete;

  void replay() const {
    if (executable_ == nullptr) return record_();
    check(cudaGraphLaunch(executable_, stream_.get()), "replaying a graph");
  }

 private:
  void capture() {
    check(cudaStreamBeginCapture(stream_.get(), cudaStreamCaptureModeThreadLocal), "starting a graph");
    cudaGraph_t graph{};
    try {
      record_();
    } catch (...) {
      if (cudaStreamEndCapture(stream_.get(), &graph) == cudaSuccess) cudaGraphDestroy(graph);
      cudaGetLastError();
      throw;
    }
    check(cudaStreamEndCapture(stream_.get(), &graph), "capturing a graph");
    const cudaError_t status = cudaGraphInstantiateWithFlags(&executable_, graph, 0);
    cudaGraphDestroy(graph);
    check(status, "building a graph");
  }

  const Stream& stream_;
  std::function<void()> record_;
  cudaGraphExec_t executable_{};
};

}  // namespace firmnet::kernels
