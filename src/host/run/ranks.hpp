// Rank 0 owns the result folder. It hands out chunks as ranks come free, writes what they send back, and
// simulates as well.
#pragma once

#include "host/run/chunk_runner.hpp"
#include "host/run/cluster.hpp"

namespace firmnet {

void coordinate(const Cluster& cluster, Simulator& simulator, const std::string& identity, const ChunkPlan& plan,
                const ChunkStore& store, const std::vector<std::uint64_t>& chunks, Control* control);

// For every other rank.
void assist(const Cluster& cluster, Simulator& simulator, const std::string& identity);

}  // namespace firmnet
