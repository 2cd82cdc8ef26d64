// The state of a running block, as its instructions see it.
#pragma once

#include <bit>

#include "device/device.hpp"
#include "ptx/profile.hpp"
#include "ptx/program.hpp"

namespace firmnet::ptx {

struct Block {
  device::Device& device;
  const Kernel& kernel;
  const std::vector<char>& parameters;
  std::vector<char> shared;
  device::AccessLog shared_log;
  device::Allocation* latest_allocation = nullptr;  // most accesses fall where the last one did
  Footprint footprint;
};

struct Warp {
  // Lanes that run together from `next` until they reach `join`.
  struct Path {
    int next, join;
    LaneMask lanes;
  };

  Block* block = nullptr;
  Register* registers = nullptr;
  std::vector<char> local;  // of each lane in turn
  std::vector<Path> paths;
  LaneMask alive = 0;
  device::Accessor first_lane;
  Counts* counts = nullptr;  // of its current phase
  // Since the last barrier. Loads with no branch or global store between them are waited for together, and count once.
  struct Stretch {
    std::uint64_t instructions = 0, slow_divisions = 0, loads = 0;
    bool is_loading = false;
  } stretch;
  bool counts_traffic = false;
};

// What a kernel did wrong. The runner adds where.
struct Fault {
  std::string problem;
  int lane = 0;
};

template <class Visit>
inline void each_lane(LaneMask lanes, const Visit& visit) {
  for (; lanes != 0; lanes &= lanes - 1) visit(std::countr_zero(lanes));
}

// Runs a whole grid, block after block. Throws device::Failure.
void run_grid(device::Device& device, const Kernel& kernel, const device::Launch& launch,
              const std::vector<char>& parameters);

}  // namespace firmnet::ptx
