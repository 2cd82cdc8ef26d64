// A whole run, from an experiment to a finished result folder.
#pragma once

#include "host/results/chunk_store.hpp"
#include "host/results/writer.hpp"
#include "host/run/cluster.hpp"
#include "host/simulation/simulator.hpp"

namespace firmnet {

// Making one checks everything and writes nothing.
class Run {
 public:
  Run(Experiment experiment, RunOptions options, const Cluster* cluster = nullptr);

  [[nodiscard]] const Backend& backend() const { return simulator_.backend(); }
  // Whether the folder holds something that --resume can go on from.
  [[nodiscard]] bool has_begun() const { return begun_; }
  // Members, memory, disk and time, from a short trial.
  Json estimate();
  // Ranks other than 0 return an empty report.
  RunReport execute();

 private:
  [[nodiscard]] double disk_bytes() const;
  [[nodiscard]] Json fresh_manifest(const Identity& identity) const;
  [[nodiscard]] Json resumed_manifest(const ResultFolder& folder, const Identity& identity);
  void simulate(const ChunkStore& store, const Identity& identity);
  // Returns the number of chunks.
  std::uint64_t refine(const ChunkStore& store, std::vector<Regime>& regimes);

  Stopwatch stopwatch_;
  RunOptions options_;
  const Cluster* cluster_;
  Ensemble ensemble_;
  Simulator simulator_;
  ChunkPlan plan_;
  std::atomic<bool> begun_ = false;
};

RunReport merge(const std::vector<Path>& shards, const Path& output, bool overwrite);

// Judges a finished run's members again, under `overrides` of the [thresholds] keys.
RunReport relabel(const Path& result, const std::vector<std::string>& overrides, const Path& output, bool overwrite);

}  // namespace firmnet
