// How many threads to run, and how much cache each can count on.
#pragma once

#include "host/support/files.hpp"

namespace firmnet {

// The least of the process's cores, its cgroup's quota and its job's allocation. Under MPI, the machine's ranks share
// the last two, and those with cores in common share the first.
int available_cores(int ranks_on_machine = 1, int ranks_on_own_cores = 1);

// In cores, or infinity. `membership` is the text of /proc/self/cgroup, and `root` where cgroups are mounted.
double cgroup_quota(const std::string& membership, const Path& root);

// Whether a scheduler or an MPI launcher started this process, so that the machine's other cores are likely busy.
bool has_neighbours();

// A thread's part of the cache that `folder` describes, or 0 if that is unknown.
std::size_t cache_bytes_a_thread(int threads, bool neighbours,
                                 const Path& folder = "/sys/devices/system/cpu/cpu0/cache/index3");

}  // namespace firmnet
