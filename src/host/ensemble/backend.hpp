#pragma once

#include "firmnet/firmnet.hpp"
#include "kernels/algebra_module.hpp"
#include "kernels/cuda/module.hpp"

namespace firmnet {

struct Backend {
  std::string name;  // cpu, cuda or reference
  std::string detail;
  std::string why_no_gpu;  // when "auto" fell back to the CPU
  int threads = 1;
  int device = -1;
  std::shared_ptr<kernels::Engine> engine;  // none for the reference

  [[nodiscard]] std::string describe() const { return name + " (" + detail + ")"; }
};

// `device` picks one GPU; -1 uses them all.
Backend choose_backend(const Machine& machine, int device = -1);

// Both throw std::runtime_error with the reason if the module cannot be loaded.
const kernels::CudaModule& cuda_module();
const kernels::AlgebraModule& algebra_module();

}  // namespace firmnet
