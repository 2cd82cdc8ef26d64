#include "host/simulation/backend.hpp"

#include <algorithm>

#include "host/reference/reference.hpp"
#include "host/support/installation.hpp"
#include "host/support/messages.hpp"
#include "kernels/cpu/cpu_engine.hpp"

namespace firmnet {
namespace {

constexpr const char* no_cuda_build = "this build has no CUDA module; run scripts/build with nvcc on the PATH";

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
                                  kernels::Lanes(position_in({"auto", "members", "firms"}, machine.lanes, "--lanes")),
                                  cache_bytes_a_thread(threads, has_neighbours()));
}

// Empty if a GPU should gain. A core does about 10^9 link-steps a second, starting CUDA takes most of a second, and
// a multiprocessor steps one small economy no faster than a core steps a vector of them.
std::string why_cpu_is_better(const Workload& work, int threads) {
  constexpr double largest_batched_matrix = 256;
  if (work.is_naive && !work.is_noisy) return "without noise, the naive model runs only on the CPU";
  if (work.is_naive && 2 * work.firms > largest_batched_matrix) {
    return fmt::format("a GPU's batched LU suits matrices of up to {} rows, and these have {}", largest_batched_matrix,
                       2 * work.firms);
  }
  const double step = work.is_naive ? 4 * work.firms * work.firms : work.links + 10 * work.firms;
  if (work.members * work.steps * step < 1e9 * threads) return "this is too little work to repay starting a GPU";
  if (work.members * std::max(work.firms, 100.0) < 400.0 * threads) return "these are too few firms to fill a GPU";
  return "";
}

// Those that work. Throws if none does; otherwise `left_out` gets what is wrong with the rest.
std::vector<kernels::DeviceInfo> working_devices(int device, std::string& left_out) {
  std::vector<kernels::DeviceInfo> devices = cuda_module().try_devices(device);
  for (const kernels::DeviceInfo& tried : devices) {
    if (!tried.problem.empty()) left_out += (left_out.empty() ? "" : "; ") + tried.label() + " " + tried.problem;
  }
  std::erase_if(devices, [](const kernels::DeviceInfo& tried) { return !tried.problem.empty(); });
  if (devices.empty()) throw std::runtime_error(left_out);
  return devices;
}

// Under "auto" the cores work too, but for one a GPU, which makes members for it and classifies them.
void use_gpus(const Machine& machine, kernels::CudaPath path, bool needs_libraries, Backend& backend) {
  const bool automatic = machine.backend == "auto";
  std::string left_out;
  kernels::CudaOptions options{working_devices(backend.device, left_out), path, nullptr, emit_warning,
                               backend.check->twins_on(cpu_engine({"cpu"}, 1))};
  if (automatic && needs_libraries) algebra_module();
  if (automatic && !needs_libraries)
    options.cpu = cpu_engine(machine, std::max(1, backend.threads - int(options.devices.size())));
  backend.name = "cuda";
  backend.device = options.devices[0].index;
  backend.f64_slowness = std::ranges::min(options.devices, {}, &kernels::DeviceInfo::f64_slowness).f64_slowness;
  if (automatic) backend.reason = options.cpu ? "a GPU works, and the spare cores share its queue" : "a GPU works";
  if (!left_out.empty()) backend.reason += "; left out: " + left_out;
  for (const kernels::DeviceInfo& device : options.devices) {
    if (device.doubt.empty()) continue;
    warn("{} {}", device.label(), device.doubt);
    backend.reason += "; " + device.label() + " is used despite its compiler";
  }
  backend.engine = cuda_module().engine(std::move(options));
}

}  // namespace

Workload Workload::of(const Ensemble& ensemble, double members) {
  const Experiment& experiment = ensemble.experiment();
  const std::shared_ptr<const Network> first = ensemble.network(ensemble.first_member());
  const bool generated = experiment.text(Key::File).empty();
  const double firms = generated ? experiment.largest(Key::Firms) : first->firms();
  return {members,
          firms,
          generated ? firms * experiment.largest(Key::Degree) : first->graph->links(),
          experiment.largest(Key::Steps),
          experiment.is_naive(),
          experiment.largest(Key::NoiseSize) > 0};
}

const kernels::CudaModule& cuda_module() {
  return *static_cast<const kernels::CudaModule*>(load_module("firmnet_cuda", "FIRMNET_CUDA_MODULE", no_cuda_build));
}

const kernels::AlgebraModule& algebra_module() {
  return *static_cast<const kernels::AlgebraModule*>(
      load_module("firmnet_cuda_algebra", "FIRMNET_CUDA_MODULE", "this build found no cuBLAS and cuSPARSE"));
}

int working_device(int device) {
  std::string left_out;
  return working_devices(std::max(device, 0), left_out)[0].index;
}

Backend choose_backend(const Machine& machine, const std::optional<Workload>& workload, int device) {
  position_in({"auto", "cpu", "cuda", "reference"}, machine.backend, "--backend");
  if (machine.threads < 0 || machine.threads > 4096)
    refuse("--threads {}: is out of range. Give 1 to 4096", machine.threads);
  const auto path = kernels::CudaPath(position_in({"auto", "resident", "phase"}, machine.cuda_path, "--cuda-path"));
  Backend backend;
  backend.threads = machine.threads > 0 ? machine.threads : available_cores();
  backend.device = device;
  backend.reason = machine.backend != "auto" ? "as asked"
                   : workload                ? why_cpu_is_better(*workload, backend.threads)
                                             : "";
  if (machine.backend == "reference") {
    backend.name = "reference";
    backend.engine = make_reference_engine(backend.threads);
    backend.detail = backend.engine->description();
    return backend;
  }
  backend.name = "cpu";
  if (machine.backend != "cuda") backend.engine = cpu_engine(machine, backend.threads);
  try {
    if (machine.backend == "cuda" || backend.reason.empty())
      use_gpus(machine, path, workload && workload->is_naive, backend);
  } catch (const std::runtime_error& error) {
    if (machine.backend == "cuda")
      throw std::runtime_error(fmt::format(
          "--backend cuda: no GPU can be used: {}. Use --backend cpu, or see firmnet doctor", error.what()));
    backend.why_no_gpu = error.what();
    backend.reason = "no GPU: " + backend.why_no_gpu;
  }
  backend.detail = backend.engine->description();
  return backend;
}

}  // namespace firmnet
