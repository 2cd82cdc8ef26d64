// What the CUDA module offers the program that loads it. It needs no CUDA header.
#pragma once

#include "kernels/engine.hpp"

namespace firmnet::kernels {

struct DeviceInfo {
  int index = 0;
  std::string name;
  int major = 0, minor = 0;
  int multiprocessors = 0;
  std::size_t memory_bytes = 0;
  std::size_t shared_bytes = 0;  // the most that one block may use
  std::size_t cache_bytes = 0;   // of the second level
  int f64_slowness = 0;          // beside f32
  std::string problem;           // why it cannot be used; empty if it has just run a kernel
  std::string doubt;             // about its compiler, where the user has chosen to go on

  [[nodiscard]] std::string label() const { return "GPU " + std::to_string(index) + " (" + name + ")"; }
};

enum class CudaPath : std::uint8_t { Automatic, Resident, Phase };

// A copy of a device's member, which takes the same steps elsewhere.
class Twin {
 public:
  virtual ~Twin() = default;
  // Catches up with the member, whose statistics have been read. Throws std::runtime_error if their bits differ.
  // Returns whether it will go further.
  virtual bool follow(const Job& member, bool has_its_state) = 0;
  virtual void resume(const Leg& leg) = 0;
};
using TwinMaker = std::function<std::unique_ptr<Twin>(const Job&, const DeviceInfo&)>;

struct CudaOptions {
  std::vector<DeviceInfo> devices;
  CudaPath path = CudaPath::Automatic;
  std::shared_ptr<Engine> cpu;                   // if given, takes work from the same backlog
  std::function<void(const std::string&)> warn;  // of a device that drops out while the rest go on
  TwinMaker make_twin;
};

class CudaModule {
 public:
  virtual ~CudaModule() = default;
  // Tries every device with a launch; or, from `first` modulo their number, only until one works. Throws
  // std::runtime_error, with the reason, if the driver shows none.
  [[nodiscard]] virtual std::vector<DeviceInfo> try_devices(int first = -1) const = 0;
  [[nodiscard]] virtual std::unique_ptr<Engine> engine(CudaOptions options) const = 0;
};

}  // namespace firmnet::kernels

extern "C" __attribute__((visibility("default"))) const firmnet::kernels::CudaModule* firmnet_cuda_module();
