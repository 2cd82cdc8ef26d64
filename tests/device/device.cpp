// Devices, their errors and their limits.
#include "device/device.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <cstring>
#include <sstream>
#include <utility>

namespace firmnet::device {
namespace {

constexpr std::size_t default_shared_bytes = 48 << 10;

std::array<Device, 16> devices;
thread_local int current_device = 0;
thread_local cudaError_t last_status = cudaSuccess;
thread_local std::string last_text;

std::vector<Condition> conditions() {
  static const std::map<std::string, Condition> names{
      {"good", Condition::Good}, {"old", Condition::Old},         {"busy", Condition::Busy},
      {"full", Condition::Full}, {"failing", Condition::Failing}, {"blackwell", Condition::Blackwell}};
  const char* text = std::getenv("FIRMNET_EMULATOR_DEVICES");
  std::vector<Condition> found;
  if (text == nullptr || std::isdigit(text[0]) != 0) {
    found.resize(setting("FIRMNET_EMULATOR_DEVICES", 1), Condition::Good);
  } else {
    std::istringstream list(text);
    for (std::string name; std::getline(list, name, ',');) {
      if (!names.contains(name))
        throw Failure(cudaErrorInvalidValue,
                      "FIRMNET_EMULATOR_DEVICES: use good, old, busy, full, failing or blackwell");
      found.push_back(names.at(name));
    }
  }
  found.resize(std::min(found.size(), devices.size()));
  return found;
}

std::size_t capacity() { return setting("FIRMNET_EMULATOR_MEMORY", std::size_t(1) << 30); }

int driver_version() { return conditions().empty() ? 0 : int(setting("FIRMNET_EMULATOR_DRIVER", CUDART_VERSION)); }

cudaError_t reporting(const std::function<void()>& body) {
  if (model.observer != nullptr) model.observer->enter();
  const std::unique_ptr<Observer, void (*)(Observer*)> at_the_end(model.observer, [](Observer* own) { own->leave(); });
  try {
    // Any driver of the runtime's major version will do.
    if (driver_version() / 1000 < CUDART_VERSION / 1000)
      throw Failure(cudaErrorInsufficientDriver, "CUDA driver version is insufficient for CUDA runtime version");
    body();
    return cudaSuccess;
  } catch (const Failure& failure) {
    last_text = failure.what();
    return last_status = failure.status;
  }
}

Condition condition_of(int index) {
  const std::vector<Condition> all = conditions();
  if (index < 0 || index >= int(all.size())) throw Failure(cudaErrorInvalidDevice, "invalid device ordinal");
  return all[index];
}

}  // namespace

std::size_t setting(const char* name, std::size_t otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::strtoull(text, nullptr, 10) : otherwise;
}

Condition Device::condition() const { return condition_of(index); }

std::size_t Device::free_bytes() const {
  std::size_t used = 0;
  for (const auto& [address, allocation] : allocations) used += allocation.bytes.size();
  return condition() == Condition::Full || used > capacity() ? 0 : capacity() - used;
}

void Device::recover_if_unused() {
  if (!allocations.empty() || !streams.empty()) return;
  fault = cudaSuccess;
  launches = divisions = 0;
}

cudaError_t release(const std::function<void(Device&)>& body) {
  return reporting([&] {
    Device& device = devices[current_device];
    const std::lock_guard lock(device.mutex);
    device.index = current_device;
    if (device.condition() == Condition::Busy)
      throw Failure(cudaErrorDevicesUnavailable, "CUDA-capable device(s) is/are busy or unavailable");
    body(device);
  });
}

cudaError_t call(const std::function<void(Device&)>& body) {
  return release([&](Device& device) {
    if (device.fault != cudaSuccess) throw Failure(device.fault, device.fault_text);
    body(device);
  });
}

void launch(Device& device, const Launch& launch, Work run) {
  static std::atomic<std::size_t> launches_of_process = 0;
  if (device.condition() == Condition::Old)
    throw Failure(cudaErrorNoKernelImageForDevice, "no kernel image is available for execution on the device");
  if (launch.grid.x == 0 || launch.grid.y == 0 || launch.grid.y > 65535 || launch.block.x == 0 || launch.block.x > 1024)
    throw Failure(cudaErrorInvalidConfiguration, "invalid configuration argument");
  const auto allowed = device.allowed_shared_bytes.find(launch.kernel);
  if (launch.shared_bytes > (allowed != device.allowed_shared_bytes.end() ? allowed->second : default_shared_bytes))
    throw Failure(cudaErrorInvalidValue, "invalid argument: more shared memory than the kernel is allowed");
  submit(device, launch.stream, [run = std::move(run)](Device& own) {
    const bool worn_out = ++own.launches > 2 && own.condition() == Condition::Failing;
    if (++launches_of_process > setting("FIRMNET_EMULATOR_FAIL_AFTER", -1) || worn_out)
      throw Failure(cudaErrorLaunchFailure, "unspecified launch failure");
    run(own);
  });
}

cudaError_t allow_shared(const void* kernel, int bytes) {
  return call([&](Device& device) {
    if (std::size_t(bytes) > model.shared_bytes) throw Failure(cudaErrorInvalidValue, "invalid argument");
    device.allowed_shared_bytes[kernel] = bytes;
  });
}

int blocks_a_multiprocessor(int threads, std::size_t shared_bytes) {
  constexpr std::size_t reserved = 1024;
  return std::min({2048 / threads, int((model.shared_bytes + reserved) / (shared_bytes + reserved)), 16});
}

}  // namespace firmnet::device

using namespace firmnet::device;

const char* cudaGetErrorString(cudaError_t status) { return status == cudaSuccess ? "no error" : last_text.c_str(); }
cudaError_t cudaPeekAtLastError() { return last_status; }
cudaError_t cudaGetLastError() { return std::exchange(last_status, cudaSuccess); }

cudaError_t cudaDriverGetVersion(int* version) {
  *version = driver_version();
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  return reporting([&] { *count = int(conditions().size()); });
}

cudaError_t cudaGetDevice(int* device) {
  return reporting([&] { *device = current_device; });
}

cudaError_t cudaSetDevice(int device) {
  const cudaError_t status = reporting([&] {
    condition_of(device);
    current_device = device;
  });
  return status != cudaSuccess ? status : release([](Device& /*device*/) {});
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  return reporting([&] {
    const bool old = condition_of(device) == Condition::Old;
    const bool blackwell = condition_of(device) == Condition::Blackwell;
    *properties = {};
    std::strncpy(properties->name, model.name, sizeof properties->name - 1);
    properties->major = old ? 5 : blackwell ? 12 : model.major;
    properties->minor = old || blackwell ? 0 : model.minor;
    properties->multiProcessorCount = model.multiprocessors;
    properties->l2CacheSize = model.multiprocessors * ((40 << 20) / 108);  // as on an A100
    properties->totalGlobalMem = capacity();
    properties->sharedMemPerBlockOptin = model.shared_bytes;
  });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  return reporting([&] {
    if (attribute != cudaDevAttrSingleToDoublePrecisionPerfRatio)
      throw Failure(cudaErrorInvalidValue, "invalid argument");
    *value = int(setting("FIRMNET_EMULATOR_F64_SLOWNESS", 2));
  });
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  return call([&](Device& device) {
    *free = device.free_bytes();
    *total = capacity();
  });
}
