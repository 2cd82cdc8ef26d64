#pragma once

#include <optional>

#include "host/ensemble/ensemble.hpp"
#include "host/simulation/gpu_check.hpp"
#include "kernels/cuda/algebra_module.hpp"

namespace firmnet {

struct Backend {
  std::string name;  // cpu, cuda or reference
  std::string detail;
  std::string reason;      // why this one
  std::string why_no_gpu;  // when "auto" looked for a GPU, and found none that works
  int threads = 1;
  int device = -1;       // the first GPU in use, or else the one asked for
  int f64_slowness = 0;  // the least of the GPUs in use
  std::shared_ptr<kernels::Engine> engine;
  std::shared_ptr<GpuCheck> check = std::make_shared<GpuCheck>();

  [[nodiscard]] bool is_reference() const { return name == "reference"; }
  [[nodiscard]] std::string describe() const { return name + " (" + detail + ")"; }
  [[nodiscard]] std::string explain() const { return describe() + "; " + reason; }
  void announce(const Control* control) const {
    if (control != nullptr && control->on_backend) control->on_backend(explain());
  }
};

// What "auto" weighs: members that can run at the same time, and the largest of them.
struct Workload {
  double members, firms, links, steps;
  bool is_naive, is_noisy;

  static Workload of(const Ensemble& ensemble, double members);
};

// `device` asks for one GPU, or the next that works; -1 takes them all. With no workload, "auto" takes any GPU.
Backend choose_backend(const Machine& machine, const std::optional<Workload>& workload = {}, int device = -1);

// These throw std::runtime_error with the reason if they fail.
const kernels::CudaModule& cuda_module();
const kernels::AlgebraModule& algebra_module();
// The index of a GPU that works: `device` if it does.
int working_device(int device);

}  // namespace firmnet
