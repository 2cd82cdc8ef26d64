// Rank 0 owns the result folder. It hands out chunks as ranks come free, writes what they send back, and
// computes as well.
#pragma once

#include "host/run/chunk_runner.hpp"
#include "host/run/cluster.hpp"

namespace firmnet {

struct Handout {
  const ChunkWorker& worker;
  const std::string& identity;
  const ChunkPlan& plan;
  const ChunkStore& store;
  const std::vector<std::uint64_t>& chunks;
  Control* control;
  std::function<std::uint64_t(std::uint64_t chunk)> progress_of;
  GpuCheck& check;
};

void coordinate(const Cluster& cluster, const Handout& handout);

// For every other rank.
void assist(const Cluster& cluster, const ChunkWorker& worker, const std::string& identity, const ChunkPlan& plan,
            GpuCheck& check);

}  // namespace firmnet
