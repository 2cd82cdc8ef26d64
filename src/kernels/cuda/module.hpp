// What the CUDA module offers the program that loads it. It needs no CUDA header.
#pragma once

#include "kernels/engine.hpp"

namespace firmnet::kernels {

struct DeviceInfo {
  std::string name;
  int major = 0, minor = 0;
  int multiprocessors = 0;
  std::size_t memory_bytes = 0;
  std::size_t shared_bytes = 0;  // the most that one block may use
};

enum class CudaPath : std::uint8_t { Automatic, Resident, Phase };

struct CudaOptions {
  CudaPath path = CudaPath::Automatic;
  int device = -1;  // -1: all; otherwise taken modulo their number
};

class CudaModule {
 public:
  virtual ~CudaModule() = default;
  // Both throw std::runtime_error, with the reason, if no device can be used.
  [[nodiscard]] virtual std::vector<DeviceInfo> devices() const = 0;
  [[nodiscard]] virtual std::unique_ptr<Engine> engine(const CudaOptions& options) const = 0;
};

}  // namespace firmnet::kernels

extern "C" __attribute__((visibility("default"))) const firmnet::kernels::CudaModule* firmnet_cuda_module();
