#include "host/ensemble/backend.hpp"

#include <algorithm>

#include "host/support/installation.hpp"
#include "host/support/messages.hpp"
#include "kernels/cpu/cpu_engine.hpp"

namespace firmnet {
namespace {

constexpr const char* no_cuda_build =
    "this build has no CUDA module; build again with nvcc on the PATH and FIRMNET_CUDA on";

int position_in(const std::vector<std::string>& choices, const std::string& choice, const char* flag) {
  const auto found = std::ranges::find(choices, choice);
  if (found == choices.end()) refuse("{} {}: is not a choice here. Use one of {}", flag, choice, list_of(choices));
  return int(found - choices.begin());
}

std::shared_ptr<kernels::Engine> cpu_engine(const Machine& machine, int threads) {
  const std::vector<kernels::KernelSet> sets = kernels::supported_kernel_sets();
  std::vector<std::string> names{"auto"};
  for (const kernels::KernelSet& set : sets) names.emplace_back(set.name);
  const int chosen = position_in(names, machine.instruction_set, "--isa");
  return kernels::make_cpu_engine(chosen == 0 ? sets.back() : sets[chosen - 1], threads,
                                  kernels::Lanes(position_in({"auto", "members", "firms"}, machine.lanes, "--lanes")));
}

}  // namespace

const kernels::CudaModule& cuda_module() {
  return *static_cast<const kernels::CudaModule*>(load_module("firmnet_cuda", "FIRMNET_CUDA_MODULE", no_cuda_build));
}

const kernels::AlgebraModule& algebra_module() {
  std::ignore = cuda_module().devices();
  return *static_cast<const kernels::AlgebraModule*>(
      load_module("firmnet_cuda_algebra", "FIRMNET_CUDA_MODULE", "this build found no cuBLAS and cuSPARSE"));
}

Backend choose_backend(const Machine& machine, int device) {
  position_in({"auto", "cpu", "cuda", "reference"}, machine.backend, "--backend");
  if (machine.threads < 0 || machine.threads > 4096)
    refuse("--threads {}: is out of range. Give 1 to 4096", machine.threads);
  const kernels::CudaOptions options{
      kernels::CudaPath(position_in({"auto", "resident", "phase"}, machine.cuda_path, "--cuda-path")), device};
  Backend backend;
  backend.threads = machine.threads > 0 ? machine.threads : available_cores();
  backend.device = device;
  if (machine.backend == "reference") {
    backend.name = "reference";
    backend.detail = "scalar";
    return backend;
  }
  try {
    if (machine.backend != "cpu") backend.engine = cuda_module().engine(options);
  } catch (const std::runtime_error& error) {
    if (machine.backend == "cuda")
      throw std::runtime_error(fmt::format(
          "--backend cuda: no GPU can be used: {}. Use --backend cpu, or see firmnet doctor", error.what()));
    backend.why_no_gpu = error.what();
  }
  backend.name = backend.engine ? "cuda" : "cpu";
  if (!backend.engine) backend.engine = cpu_engine(machine, backend.threads);
  backend.detail = backend.engine->description();
  return backend;
}

}  // namespace firmnet
