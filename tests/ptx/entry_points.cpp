// The calls by which nvcc's objects register and launch their kernels. The PTX is read from the object's own fat
// binary, so it is the text that a driver would compile.
#include <cstring>
#include <memory>
#include <optional>

#include "ptx/warp.hpp"

const firmnet::device::Model firmnet::device::model{"PTX runner (not a GPU)", 8, 0, 163 << 10, true};

namespace firmnet::ptx {
namespace {

using device::Failure;

struct FatBinaryWrapper {
  int magic, version;
  const char* data;
};

class Module {
 public:
  explicit Module(const FatBinaryWrapper& wrapper) {
    constexpr std::size_t header_bytes = 16;
    std::uint64_t bytes = 0;
    std::memcpy(&bytes, wrapper.data + 8, sizeof bytes);
    binary_ = {wrapper.data + header_bytes, bytes};
  }

  const Kernel& kernel(const std::string& name) {
    const std::lock_guard lock(mutex_);
    if (!kernels_) {
      const std::size_t start = binary_.find("\n.version ");
      if (start == std::string_view::npos)
        throw Failure(cudaErrorInvalidPtx, "PTX runner: the object holds no PTX text. Compile it with --no-compress");
      kernels_ = parse_module(binary_.substr(start, binary_.find('\0', start) - start));
    }
    if (!kernels_->contains(name)) throw Failure(cudaErrorInvalidDeviceFunction, "PTX runner: no kernel " + name);
    return kernels_->at(name);
  }

 private:
  std::string_view binary_;
  std::mutex mutex_;
  std::optional<std::map<std::string, Kernel>> kernels_;
};

struct Registered {
  Module* module;
  std::string name;
};

// Objects register while the library loads, before its other statics exist.
std::map<const void*, Registered>& registry() {
  static std::map<const void*, Registered> by_host_function;
  return by_host_function;
}

const Kernel& kernel_of(const void* function) {
  const auto found = registry().find(function);
  if (found == registry().end()) throw Failure(cudaErrorInvalidDeviceFunction, "invalid device function");
  return found->second.module->kernel(found->second.name);
}

cudaError_t launch_with(const device::Launch& launch, void** arguments) {
  return device::call([&](device::Device& device) {
    const Kernel& kernel = kernel_of(launch.kernel);
    if (launch.block.x > kernel.most_threads)
      throw Failure(cudaErrorInvalidValue, "more threads than the launch bounds");
    if (launch.block.y * launch.block.z * launch.grid.z != 1 || std::uint64_t(launch.grid.x) * launch.grid.y > 1 << 22)
      throw Failure(cudaErrorInvalidConfiguration, "PTX runner: runs flat blocks, in grids of at most 2^22");
    std::vector<char> parameters(kernel.parameter_bytes);
    for (const Kernel::Parameter& parameter : kernel.parameters)
      std::memcpy(&parameters[parameter.offset], *arguments++, parameter.bytes);
    device::launch(device, launch, [&kernel, launch, parameters = std::move(parameters)](device::Device& own) {
      run_grid(own, kernel, launch, parameters);
    });
  });
}

thread_local device::Launch pushed_configuration;

}  // namespace
}  // namespace firmnet::ptx

using namespace firmnet;
using namespace firmnet::ptx;

// NOLINTBEGIN(bugprone-reserved-identifier): these are CUDA's names.
extern "C" {

void** __cudaRegisterFatBinary(void* wrapper) {
  return reinterpret_cast<void**>(new Module(*static_cast<FatBinaryWrapper*>(wrapper)));
}
void __cudaRegisterFatBinaryEnd(void** /*module*/) {}
void __cudaUnregisterFatBinary(void** module) { delete reinterpret_cast<Module*>(module); }
void __cudaRegisterVar(void** /*module*/, ...) {}
void __cudaRegisterFunction(void** module, const char* function, char* /*device_function*/, const char* name, ...) {
  registry()[function] = {reinterpret_cast<Module*>(module), name};
}
char __cudaInitModule(void** /*module*/) { return 1; }

unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block, std::size_t shared_bytes, CUstream_st* stream) {
  pushed_configuration = {nullptr, grid, block, shared_bytes, stream};
  return 0;
}
cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* block, std::size_t* shared_bytes, void* stream) {
  *grid = pushed_configuration.grid;
  *block = pushed_configuration.block;
  *shared_bytes = pushed_configuration.shared_bytes;
  *static_cast<cudaStream_t*>(stream) = pushed_configuration.stream;
  return cudaSuccess;
}
cudaError_t __cudaGetKernel(const void** handle, const void* function) {
  *handle = function;
  return cudaSuccess;
}
cudaError_t __cudaLaunchKernel(const void* handle, dim3 grid, dim3 block, void** arguments, std::size_t shared_bytes,
                               cudaStream_t stream) {
  return launch_with({handle, grid, block, shared_bytes, stream}, arguments);
}

}  // extern "C"
// NOLINTEND(bugprone-reserved-identifier)

cudaError_t cudaLaunchKernel(const void* function, dim3 grid, dim3 block, void** arguments, std::size_t shared_bytes,
                             cudaStream_t stream) {
  return launch_with({function, grid, block, shared_bytes, stream}, arguments);
}

cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t* config, const void* function, void** arguments) {
  return launch_with({function, config->gridDim, config->blockDim, config->dynamicSmemBytes, config->stream},
                     arguments);
}

cudaError_t cudaFuncSetAttribute(const void* function, cudaFuncAttribute attribute, int value) {
  return attribute == cudaFuncAttributeMaxDynamicSharedMemorySize ? device::allow_shared(function, value)
                                                                  : cudaErrorInvalidValue;
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks, const void* /*function*/, int threads,
                                                                   std::size_t shared_bytes, unsigned /*flags*/) {
  *blocks = device::blocks_a_multiprocessor(threads, shared_bytes);
  return cudaSuccess;
}
