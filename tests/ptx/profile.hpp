// What kernels execute, by phase. If FIRMNET_PTX_PROFILE names a file, the counts go there when the program ends.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <unordered_set>

namespace firmnet::ptx {

struct Counts {
  std::uint64_t warp_instructions = 0, critical_path = 0;
  std::uint64_t f64_instructions = 0, divisions = 0;
  std::uint64_t global_lines = 0, shared_passes = 0, least_shared_passes = 0;
  std::uint64_t slow_divisions = 0, critical_slow_divisions = 0, critical_loads = 0;
  std::uint64_t launches = 0, launch_lines = 0;
};

// The lines of global memory that a block or a launch has touched.
struct Footprint {
  std::unordered_set<std::uint64_t> read, written;
};

struct KernelProfile {
  // The most of any launch, and of any of its blocks.
  std::size_t threads = 0, shared_bytes = 0, blocks = 0;
  std::size_t read_only_bytes = 0, written_bytes = 0;
  std::map<std::string, Counts> phases;  // "" is what precedes the first marker
};

bool is_profiling();
void add_to_profile(const std::string& kernel, const KernelProfile& launch);

// One warp's access, in which lane k moves `bytes` at addresses[k] if it is in `lanes`.
struct Traffic {
  std::span<const std::uint64_t, 32> addresses;
  std::uint32_t lanes;
  int bytes;
};
void count_global(const Traffic& traffic, Counts& counts, std::unordered_set<std::uint64_t>& lines);
// Moves a block's footprint to its launch's.
void count_block(Footprint& block, Footprint& launch, KernelProfile& profile);
void count_shared(const Traffic& traffic, Counts& counts);

}  // namespace firmnet::ptx
