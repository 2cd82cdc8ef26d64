// Repeats a few of a GPU's members on the CPU while they run, and keeps count.
#pragma once

#include <mutex>
#include <utility>

#include "kernels/cuda/module.hpp"

namespace firmnet {

class GpuCheck : public std::enable_shared_from_this<GpuCheck> {
 public:
  // Of what had the same bits.
  struct Counts {
    std::uint64_t members = 0, economy_steps = 0;
  };

  kernels::TwinMaker twins_on(std::shared_ptr<kernels::Engine> cpu);

  void add(const Counts& more);
  // Those since the last call.
  Counts take();
  // Keeps the first difference, and throws std::runtime_error with what the user should do.
  [[noreturn]] void fail(const std::string& difference);
  [[nodiscard]] std::string difference() const;

 private:
  mutable std::mutex mutex_;
  Counts counts_;
  std::string difference_;
};

}  // namespace firmnet
