// What run, rank and basins have in common on the command line: a result folder, resuming, shards and MPI.
#pragma once

#include "host/cli/commands.hpp"
#include "host/cli/watch.hpp"
#include "host/results/stored_run.hpp"
#include "host/run/cluster.hpp"
#include "host/support/messages.hpp"

namespace firmnet {

struct FolderArguments {
  Source source;
  RunOptions options;
  std::string output, shard;
  bool quiet = false, dry_run = false, json = false;
};

void add_folder_options(CLI::App& command, FolderArguments& arguments);
void add_dry_run(CLI::App& command, FolderArguments& arguments);
void show_estimate(const Json& estimate, bool json);

class LongCommand {
 public:
  // Completes the options, and joins any other tasks of the job. `words` is the command line.
  LongCommand(FolderArguments& arguments, const std::vector<std::string>& words);

  [[nodiscard]] const Cluster* cluster() const { return cluster_; }
  [[nodiscard]] bool leads() const { return cluster_ == nullptr || cluster_->rank() == 0; }

  // Runs `work` under a progress bar. If it is interrupted or fails once it has begun, says how to go on.
  void perform(const std::function<void()>& work, const std::string& unit = "members");

 private:
  FolderArguments& arguments_;
  const Cluster* cluster_ = nullptr;
  std::string advice_;
  std::optional<WarningCollector> repeated_by_every_rank_;
};

}  // namespace firmnet
