// Finds out whether this process is one task of several, and joins the others.
#pragma once

#include <vector>

#include "firmnet/firmnet.hpp"
#include "host/run/cluster.hpp"

namespace firmnet {

// Null if this process works alone: because it is the only one, or because each task has a shard of its own. Refuses a
// job that cannot be joined, or whose tasks differ in `words`, the command line.
const Cluster* join_cluster(const std::vector<std::string>& words, const RunOptions& options);

// For what cannot share its work. Says nothing to a process that is alone.
void warn_if_one_of_many(const std::string& what);

}  // namespace firmnet
