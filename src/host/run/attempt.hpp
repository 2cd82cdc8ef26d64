// One attempt at work that comes in chunks. It is what gives run, rank and basins their result folder, and with
// that resuming, shards and MPI.
#pragma once

#include "host/results/stored_run.hpp"
#include "host/run/chunk_runner.hpp"
#include "host/run/cluster.hpp"

namespace firmnet {

struct Assignment {
  std::string command;
  Json options;  // that decide the results, besides the experiment
  const Experiment& experiment;
  const Backend& backend;
  ChunkPlan plan;
  ChunkWorker worker;
  std::uint64_t progress_a_member = 1;
  std::vector<std::string> own_files;  // of a study
};

// From I/N, if the text is not empty.
void read_shard(const std::string& text, RunOptions& options);
// Refuses shards and flags that make no sense.
void check_run_options(const RunOptions& options);
// An older release's run is resumed with what were then the defaults of the solver and of the ready experiments.
Experiment as_resumed(Experiment experiment, const RunOptions& options);
// Ranks on one machine share its cores, and take a GPU each. `members` is of the whole ensemble.
Backend backend_for(const Ensemble& ensemble, double members, const RunOptions& options, const Cluster* cluster);

// Adds to those of a manifest.
void add_gpu_counts(Json& manifest, const GpuCheck::Counts& counts);
GpuCheck::Counts gpu_counts_of(const Json& manifest);

// For every rank but 0, which alone makes an Attempt.
void assist_with(const Assignment& assignment, const Cluster& cluster);

class Attempt {
 public:
  // Claims the folder, and begins it or takes up what it holds.
  Attempt(Assignment assignment, const RunOptions& options, const Cluster* cluster);
  // If a GPU has failed its check, marks the folder so that it cannot be resumed.
  ~Attempt();

  Json manifest;

  [[nodiscard]] const ResultFolder& folder() const { return folder_; }
  [[nodiscard]] const ChunkPlan& plan() const { return assignment_.plan; }
  [[nodiscard]] ChunkStore store() const { return {folder_.work(), manifest["experiment_hash"]}; }
  // A finished shard is not: it keeps its chunks for the merge, and may have to redo a damaged one.
  [[nodiscard]] bool was_finished() const { return manifest["status"] == "finished" && plan().shards == 1; }

  // Computes this shard's missing chunks. Other ranks wait for this call, even if there are none.
  void compute();
  void save_manifest();
  // Moves what has been staged into the folder, and marks that as finished.
  void finish();

 private:
  void begin(const Identity& identity);
  void resume(const Identity& identity);

  Assignment assignment_;
  Control* control_;
  const Cluster* cluster_;
  Stopwatch stopwatch_;
  std::string identity_hash_;
  ResultFolder folder_;
};

}  // namespace firmnet
