// Finds out which devices work, by using them.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <future>

#include "kernels/cuda/module.hpp"
#include "kernels/cuda/runtime.cuh"
#include "kernels/cuda/toolchain.hpp"

namespace firmnet::kernels {

inline constexpr int oldest_architecture = std::min({__CUDA_ARCH_LIST__}) / 10;

inline int driver_version() {
  int driver = 0;
  cudaDriverGetVersion(&driver);
  return driver;
}

inline std::string driver_against_build() {
  const int driver = driver_version();
  if (driver == 0) return "no NVIDIA driver is installed";
  const auto dotted = [](int version) {
    return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
  };
  const std::string least = driver / 1000 == CUDART_VERSION / 1000 ? ""
                            : CUDART_VERSION / 1000 == 12          ? " to 525 or later"
                            : CUDART_VERSION / 1000 == 13          ? " to 580 or later"
                                                                   : "";
  return "the NVIDIA driver supports CUDA " + dotted(driver) + ", and firmnet was built with CUDA " +
         dotted(CUDART_VERSION) + ". Update the driver" + least + ", or build with an older toolkit";
}

static __global__ void probe_kernel(int* answer) { *answer = 1; }

// Returns what is wrong, or nothing.
inline std::string probe(const DeviceInfo& device) {
  const int architecture = device.major * 10 + device.minor;
  if (architecture < oldest_architecture) {
    return "is too old: it is sm_" + std::to_string(architecture) + ", and this build needs sm_" +
           std::to_string(oldest_architecture) + (architecture >= 70 ? ". Build with CUDA 12" : "");
  }
  try {
    use_device(device.index);
    const Stream stream;
    DeviceBuffer buffer;
    int* const answer = buffer.fill<int>(1, 0, stream);
    stream.launch(probe_kernel, dim3(1), 1, 0, answer);
    return to_host(answer, 1, stream)[0] == 1 ? "" : "gave a wrong answer";
  } catch (const std::bad_alloc&) {
    return "is full";
  } catch (const DeviceError& error) {
    return error.status == cudaErrorDevicesUnavailable      ? "is busy"
           : error.status == cudaErrorUnsupportedPtxVersion ? "needs a newer driver: " + driver_against_build()
                                                            : std::string("does not work: ") + error.what();
  }
}

inline DeviceInfo examine(int index) {
  cudaDeviceProp properties{};
  if (const cudaError_t status = cudaGetDeviceProperties(&properties, index); status != cudaSuccess)
    return {
        .index = index, .name = "unknown", .problem = std::string("does not answer: ") + cudaGetErrorString(status)};
  DeviceInfo device{index,
                    properties.name,
                    properties.major,
                    properties.minor,
                    properties.multiProcessorCount,
                    properties.totalGlobalMem,
                    properties.sharedMemPerBlockOptin,
                    std::size_t(properties.l2CacheSize)};
  // It only decides a piece of advice, so a failure is ignored.
  if (cudaDeviceGetAttribute(&device.f64_slowness, cudaDevAttrSingleToDoublePrecisionPerfRatio, index) != cudaSuccess)
    cudaGetLastError();
  device.doubt = doubt_about({FIRMNET_PTXAS, FIRMNET_BINARY_MAJORS, driver_version()}, device.major);
  const char* const allowed = std::getenv("FIRMNET_ALLOW_FAULTY_PTXAS");
  const bool is_allowed = allowed != nullptr && std::string_view(allowed) == "1";
  device.problem = device.doubt.empty() || is_allowed ? probe(device)
                                                      : device.doubt + ". FIRMNET_ALLOW_FAULTY_PTXAS=1 uses it anyway";
  return device;
}

inline std::vector<DeviceInfo> examine_devices(int first) {
  refuse_forked_child();
  int count = 0;  // left unwritten when there is no driver
  const cudaError_t status = cudaGetDeviceCount(&count);
  cudaGetLastError();
  if (status == cudaErrorInsufficientDriver) throw std::runtime_error(driver_against_build());
  if (status != cudaSuccess) throw std::runtime_error(text_of(status));
  if (count == 0) throw std::runtime_error("the driver reports no GPU");
  // On threads of their own, so that the contexts start together and the caller's current device stays as it is.
  std::vector<std::future<DeviceInfo>> coming;
  for (int index = 0; first < 0 && index < count; ++index)
    coming.push_back(std::async(std::launch::async, examine, index));
  std::vector<DeviceInfo> devices;
  for (int k = 0; k < count && (first < 0 || k == 0 || !devices.back().problem.empty()); ++k)
    devices.push_back(first < 0 ? coming[k].get() : std::async(std::launch::async, examine, (first + k) % count).get());
  return devices;
}

}  // namespace firmnet::kernels
