// Devices, memory, streams and graphs. Work runs at once, unless a graph is being captured.
#include "emulator/runtime.hpp"

#include <atomic>
#include <cstdlib>
#include <map>
#include <mutex>

namespace firmnet::kernels {
namespace emulator {
namespace {

constexpr std::size_t most_shared_bytes = 64 << 10;

std::size_t setting(const char* name, std::size_t otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::strtoull(text, nullptr, 10) : otherwise;
}

std::size_t capacity() { return setting("FIRMNET_EMULATOR_MEMORY", std::size_t(1) << 30); }

thread_local int current_device = 0;
thread_local std::size_t allowed_shared_bytes = 0;

struct Allocation {
  std::size_t bytes;
  int device;
};
std::mutex allocations_mutex;
std::map<const char*, Allocation> allocations;

std::size_t free_bytes() {
  const std::lock_guard lock(allocations_mutex);
  std::size_t used = 0;
  for (const auto& [data, allocation] : allocations) used += allocation.device == current_device ? allocation.bytes : 0;
  return capacity() > used ? capacity() - used : 0;
}

bool on_device(const void* data, std::size_t bytes) {
  const std::lock_guard lock(allocations_mutex);
  const auto* first = static_cast<const char*>(data);
  auto found = allocations.upper_bound(first);
  if (found == allocations.begin()) return false;
  --found;
  return found->second.device == current_device && first + bytes <= found->first + found->second.bytes;
}

cudaError_t submit(cudaStream_t stream, std::function<void()> work) {
  if (stream->capture != nullptr) {
    stream->capture->push_back(std::move(work));
  } else {
    work();
  }
  return cudaSuccess;
}

}  // namespace

cudaError_t allow_shared(std::size_t bytes) {
  allowed_shared_bytes = bytes;
  return bytes <= most_shared_bytes ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t launch(const cudaLaunchConfig_t& config, std::function<void()> body) {
  static std::atomic<std::size_t> launches = 0;
  if (++launches > setting("FIRMNET_EMULATOR_FAIL_AFTER", -1)) return cudaErrorLaunchFailure;
  const bool shared_fits = config.dynamicSmemBytes <= std::max<std::size_t>(48 << 10, allowed_shared_bytes);
  if (config.gridDim.x == 0 || config.blockDim.x == 0 || config.blockDim.x > 1024 || !shared_fits)
    return cudaErrorInvalidValue;
  return submit(config.stream, [config, body = std::move(body)] {
    run_grid(config.gridDim.x, config.blockDim.x, config.dynamicSmemBytes, body);
  });
}

}  // namespace emulator

using namespace emulator;

const char* cudaGetErrorString(cudaError_t status) {
  return status == cudaErrorLaunchFailure ? "unspecified launch failure" : "invalid argument";
}

cudaError_t cudaGetDeviceCount(int* count) {
  const int devices = int(setting("FIRMNET_EMULATOR_DEVICES", 1));
  if (devices == 0) return cudaErrorInsufficientDriver;
  *count = devices;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  *properties = {"emulator (not a GPU)", 7, 5, 3, capacity(), most_shared_bytes};
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  current_device = device;
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  *free = free_bytes();
  *total = capacity();
  return cudaSuccess;
}

// New memory is all NaN, so that a read before a write shows in the results.
cudaError_t cudaMalloc(void** data, std::size_t bytes) {
  if (bytes > free_bytes() || bytes > setting("FIRMNET_EMULATOR_LARGEST", -1)) return cudaErrorMemoryAllocation;
  *data = std::malloc(bytes);
  if (*data == nullptr) return cudaErrorMemoryAllocation;
  std::memset(*data, 0xFF, bytes);
  const std::lock_guard lock(allocations_mutex);
  allocations[static_cast<char*>(*data)] = {bytes, current_device};
  return cudaSuccess;
}

cudaError_t cudaFree(void* data) {
  const std::lock_guard lock(allocations_mutex);
  allocations.erase(static_cast<char*>(data));
  std::free(data);
  return cudaSuccess;
}

cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  if (!on_device(kind == cudaMemcpyHostToDevice ? to : from, bytes)) return cudaErrorInvalidValue;
  std::memcpy(to, from, bytes);
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* data, int value, std::size_t bytes, cudaStream_t stream) {
  return on_device(data, bytes) ? submit(stream, [=] { std::memset(data, value, bytes); }) : cudaErrorInvalidValue;
}

cudaError_t cudaStreamCreate(cudaStream_t* stream) {
  *stream = new Queue;
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  delete stream;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return stream->capture == nullptr ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, int /*mode*/) {
  stream->capture = new Work;
  return cudaSuccess;
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  *graph = stream->capture;
  stream->capture = nullptr;
  return cudaSuccess;
}

cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph, int /*flags*/) {
  *executable = new Work(*graph);
  return cudaSuccess;
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t /*stream*/) {
  for (const auto& work : *executable) work();
  return cudaSuccess;
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  delete graph;
  return cudaSuccess;
}

}  // namespace firmnet::kernels
