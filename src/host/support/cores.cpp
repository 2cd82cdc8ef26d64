#include "host/support/cores.hpp"

#include <sched.h>

#include <algorithm>
#include <array>
#include <bit>
#include <fstream>
#include <sstream>
#include <thread>

#include "host/support/numeric.hpp"

namespace firmnet {
namespace {

// Version 2 has "QUOTA PERIOD" or "max PERIOD" in one file; version 1 has two files, and -1 for no quota.
double quota_in(const Path& group) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : infinity;
}

double count_in(const char* variable) {
  const char* text = std::getenv(variable);
  return text != nullptr && std::atoi(text) > 0 ? std::atoi(text) : infinity;
}

}  // namespace

// A limit on any group above also holds. In a container, the root may be the only one to be seen.
double cgroup_quota(const std::string& membership, const Path& root) {
  double least = infinity;
  std::istringstream lines(membership);
  for (std::string id, controllers, name;
       std::getline(lines, id, ':') && std::getline(lines, controllers, ':') && std::getline(lines, name);) {
    if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos) continue;
    for (Path group = Path(name).relative_path();; group = group.parent_path()) {
      least = std::min(least, quota_in(root / controllers / group));
      if (group.empty()) break;
    }
  }
  return least;
}

int available_cores(int ranks_on_machine, int ranks_on_own_cores) {
  cpu_set_t allowed;
  const double cores =
      sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : std::thread::hardware_concurrency();
  std::ostringstream membership;
  membership << std::ifstream("/proc/self/cgroup").rdbuf();
  double on_machine = std::ceil(cgroup_quota(membership.str(), "/sys/fs/cgroup"));
  // Slurm, Torque, LSF and Grid Engine. PBS's NCPUS, below, is the threads of one rank.
  for (const char* variable : {"SLURM_CPUS_ON_NODE", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC", "NSLOTS"})
    on_machine = std::min(on_machine, count_in(variable));
  return int(std::max(1.0, std::min({cores / std::max(ranks_on_own_cores, 1), on_machine / ranks_on_machine,
                                     count_in("SLURM_CPUS_PER_TASK"), count_in("NCPUS")})));
}

bool has_neighbours() {
  constexpr std::array variables{"SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "NSLOTS", "PMI_RANK", "PMIX_RANK"};
  return std::ranges::any_of(variables, [](const char* name) { return std::getenv(name) != nullptr; });
}

std::size_t cache_bytes_a_thread(int threads, bool neighbours, const Path& folder) {
  std::size_t kilobytes = 0;
  std::ifstream(folder / "size") >> kilobytes;
  int sharers = 0;
  std::ifstream map(folder / "shared_cpu_map");
  for (unsigned word = 0; map >> std::hex >> word; map.ignore()) sharers += std::popcount(word);
  if (sharers == 0) return 0;
  return (kilobytes << 10) / (neighbours ? sharers : std::min(sharers, threads));
}

}  // namespace firmnet
