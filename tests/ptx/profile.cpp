#include "ptx/profile.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>
#include <mutex>
#include <vector>

namespace firmnet::ptx {
namespace {

constexpr int line_bytes = 128;
constexpr int banks = 32;

constexpr std::array<std::pair<const char*, std::uint64_t Counts::*>, 12> columns{
    {{"warp_instructions", &Counts::warp_instructions},
     {"critical_path", &Counts::critical_path},
     {"f64_instructions", &Counts::f64_instructions},
     {"divisions", &Counts::divisions},
     {"global_lines", &Counts::global_lines},
     {"shared_passes", &Counts::shared_passes},
     {"least_shared_passes", &Counts::least_shared_passes},
     {"slow_divisions", &Counts::slow_divisions},
     {"critical_slow_divisions", &Counts::critical_slow_divisions},
     {"critical_loads", &Counts::critical_loads},
     {"launches", &Counts::launches},
     {"launch_lines", &Counts::launch_lines}}};
constexpr std::array<std::pair<const char*, std::size_t KernelProfile::*>, 5> sizes{
    {{"threads", &KernelProfile::threads},
     {"shared_bytes", &KernelProfile::shared_bytes},
     {"blocks", &KernelProfile::blocks},
     {"read_only_bytes", &KernelProfile::read_only_bytes},
     {"written_bytes", &KernelProfile::written_bytes}}};

struct Profile {
  const char* file = std::getenv("FIRMNET_PTX_PROFILE");
  std::mutex mutex;
  std::map<std::string, KernelProfile> kernels;

  ~Profile() {
    if (file == nullptr) return;
    std::ofstream table(file);
    table << "kernel,phase";
    for (const auto& [name, size] : sizes) table << ',' << name;
    for (const auto& [name, column] : columns) table << ',' << name;
    for (const auto& [name, kernel] : kernels) {
      for (const auto& [phase, counts] : kernel.phases) {
        table << '\n' << name << ',' << phase;
        for (const auto& size : sizes) table << ',' << kernel.*size.second;
        for (const auto& column : columns) table << ',' << counts.*column.second;
      }
    }
    table << '\n';
  }
} profile;

// The distinct pieces of `unit` bytes that some lanes touch.
std::vector<std::uint64_t> pieces(const Traffic& traffic, int first_lane, int lanes, int unit) {
  std::vector<std::uint64_t> found;
  for (int lane = first_lane; lane < first_lane + lanes; ++lane) {
    if ((traffic.lanes >> lane & 1) == 0) continue;
    for (int at = 0; at < traffic.bytes; at += unit) found.push_back((traffic.addresses[lane] + at) / unit);
  }
  std::ranges::sort(found);
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

int fullest_bank(const std::vector<std::uint64_t>& words) {
  std::array<int, banks> load{};
  for (const std::uint64_t word : words) ++load[word % banks];
  return std::ranges::max(load);
}

}  // namespace

bool is_profiling() { return profile.file != nullptr; }

void add_to_profile(const std::string& kernel, const KernelProfile& launch) {
  const std::lock_guard lock(profile.mutex);
  KernelProfile& total = profile.kernels[kernel];
  for (const auto& [name, size] : sizes) total.*size = std::max(total.*size, launch.*size);
  for (const auto& [phase, counts] : launch.phases) {
    for (const auto& column : columns) total.phases[phase].*column.second += counts.*column.second;
  }
}

void count_global(const Traffic& traffic, Counts& counts, std::unordered_set<std::uint64_t>& lines) {
  const std::vector<std::uint64_t> own = pieces(traffic, 0, 32, line_bytes);
  counts.global_lines += own.size();
  lines.insert(own.begin(), own.end());
}

void count_block(Footprint& block, Footprint& launch, KernelProfile& profile) {
  const std::size_t only_read =
      std::ranges::count_if(block.read, [&](std::uint64_t line) { return !block.written.contains(line); });
  profile.read_only_bytes = std::max(profile.read_only_bytes, line_bytes * only_read);
  profile.written_bytes = std::max(profile.written_bytes, line_bytes * block.written.size());
  launch.read.merge(block.read);
  launch.written.merge(block.written);
  block = {};
}

// A pass serves one word from each bank, to any number of lanes. Wider accesses are served a half or a quarter of
// a warp at a time, unless one pass serves the whole warp.
void count_shared(const Traffic& traffic, Counts& counts) {
  const std::vector<std::uint64_t> words = pieces(traffic, 0, 32, 4);
  counts.least_shared_passes += (words.size() + banks - 1) / banks;
  const int together = fullest_bank(words) == 1 ? 32 : 32 / std::max(1, traffic.bytes / 4);
  for (int lane = 0; lane < 32; lane += together)
    counts.shared_passes += fullest_bank(pieces(traffic, lane, together, 4));
}

}  // namespace firmnet::ptx
