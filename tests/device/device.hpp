// Pretend GPUs behind the CUDA runtime's interface, shared by the PTX runner and the emulator. They are at least as
// strict as real ones, and say nothing about time. docs/testing.md lists the variables that configure them.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <span>
#include <stdexcept>
#include <string>
#include <thread>

#include "device/access_log.hpp"

#ifdef FIRMNET_EMULATED
#include "emulator/runtime.hpp"
#else
#include <cuda_runtime_api.h>
#endif

namespace firmnet::device {

// Is told when a thread is inside the runtime, and what it copies.
class Observer {
 public:
  virtual ~Observer() = default;
  virtual void enter() = 0;
  virtual void leave() = 0;
  virtual void copy(cudaMemcpyKind kind, std::size_t bytes) = 0;
};

// What a module's devices are like.
struct Model {
  const char* name;
  int major, minor;
  std::size_t shared_bytes;  // the most for one block
  bool hides_memory;         // addresses mean nothing on the host, and every access is logged
  int multiprocessors = 3;
  Observer* observer = nullptr;
};
extern const Model model;

// Becomes the status of the call that is under way, with its text for cudaGetErrorString.
struct Failure : std::runtime_error {
  cudaError_t status;
  Failure(cudaError_t code, const std::string& text) : std::runtime_error(text), status(code) {}
};

struct Allocation {
  std::uint64_t address = 0;
  std::vector<char> bytes;
  AccessLog log;
};

enum class Condition : std::uint8_t { Good, Old, Busy, Full, Failing, Blackwell };

class Device;
using Work = std::function<void(Device&)>;

class Device {
 public:
  std::mutex mutex;  // held by every call, and while work runs
  int index = 0;
  std::map<std::uint64_t, Allocation> allocations;
  std::set<cudaStream_t> streams;
  std::map<const void*, std::size_t> allowed_shared_bytes;  // by kernel
  std::uint32_t clock = AccessLog::before_any_launch;
  std::size_t launches = 0, divisions = 0;
  cudaError_t fault = cudaSuccess;  // sticks until the program has released everything
  std::string fault_text;

  [[nodiscard]] Condition condition() const;
  [[nodiscard]] std::size_t free_bytes() const;
  // The allocation that holds all of these bytes. Throws if none does.
  Allocation& allocation_of(std::uint64_t address, std::size_t bytes);
  // Device memory as the host sees it, for a copy or a library's stand-in.
  std::span<const char> for_reading(const void* address, std::size_t bytes);
  std::span<char> for_writing(void* address, std::size_t bytes);
  void recover_if_unused();
};

std::size_t setting(const char* name, std::size_t otherwise);

// Runs one call of the runtime on the calling thread's device.
cudaError_t call(const std::function<void(Device&)>& body);
// Releasing still works after a fault.
cudaError_t release(const std::function<void(Device&)>& body);

// Work waits until its stream is synchronised, or joins the graph that the stream is capturing.
void submit(Device& device, cudaStream_t stream, Work work);
void synchronise(Device& device, cudaStream_t stream);
// For the calls that a capture forbids.
void forbid_while_capturing(Device& device, const char* name);

struct Launch {
  const void* kernel;
  dim3 grid, block;
  std::size_t shared_bytes;
  cudaStream_t stream;
};
// Checks a launch as the driver would, and submits `run`.
void launch(Device& device, const Launch& launch, Work run);
cudaError_t allow_shared(const void* kernel, int bytes);
// By threads and shared memory. Registers are not known here.
int blocks_a_multiprocessor(int threads, std::size_t shared_bytes);

}  // namespace firmnet::device
