// A whole run, from an experiment to a finished result folder.
#pragma once

#include "host/results/writer.hpp"
#include "host/run/attempt.hpp"

namespace firmnet {

// Making one checks everything and writes nothing.
class Run {
 public:
  Run(Experiment experiment, RunOptions options, const Cluster* cluster = nullptr);

  [[nodiscard]] const Backend& backend() const { return simulator_.backend(); }
  // Members, memory, disk and time, from a short trial.
  Json estimate();
  // Ranks other than 0 return an empty report.
  RunReport execute();

 private:
  [[nodiscard]] double disk_bytes() const;

  RunOptions options_;
  const Cluster* cluster_;
  Ensemble ensemble_;
  Accountant accountant_;
  ChunkPlan plan_;
  Simulator simulator_;
};

// The folders of one run's shards, each once and finished.
class Shards {
 public:
  explicit Shards(const std::vector<Path>& folders);

  [[nodiscard]] const StoredRun& model() const { return runs_[model_]; }
  // Calls `visit` with every chunk in order, given how many members the whole has.
  void read(ChunkPlan plan, const std::function<void(std::vector<Outcome>)>& visit) const;
  [[nodiscard]] Json merged_manifest() const;
  [[nodiscard]] ResultFolder::Claim claim(bool overwrite, const std::vector<std::string>& own_files = {}) const;

 private:
  std::vector<StoredRun> runs_;
  std::size_t model_ = 0;
  std::map<int, const StoredRun*> by_shard_;
};

RunReport merge(const Shards& shards, const Path& output, bool overwrite);

// Judges a finished run's members again, under `overrides` of the [thresholds] keys.
RunReport relabel(const Path& result, const std::vector<std::string>& overrides, const Path& output, bool overwrite);

}  // namespace firmnet
