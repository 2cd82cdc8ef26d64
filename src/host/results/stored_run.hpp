// What a result folder says of itself: which experiment it belongs to, and how far that has got.
#pragma once

#include "host/experiment/experiment.hpp"
#include "host/results/result_folder.hpp"
#include "host/support/json.hpp"

namespace firmnet {

inline constexpr int format_version = 2;
// A study's pictures, as data.
inline constexpr const char* pictures_file = "pictures.json";

// What decides a command's results: its resolved experiment, with each input file named by its content.
struct Identity {
  Json input_hashes;
  std::string text;

  // `manifest` gives the command, its options and the back end. If it has the hash of a saved start, the states are
  // not needed.
  Identity(const Experiment& experiment, const Json& manifest);
  [[nodiscard]] std::string hash() const { return hash_of(text); }
  // "model.speed was 0.3 and is 0.4"; empty if nothing differs.
  [[nodiscard]] std::string changes_since(const Identity& earlier) const;
};

// A folder as an earlier run, ranking or search for basins left it.
struct StoredRun {
  Path folder;
  Json manifest;
  Experiment experiment;

  explicit StoredRun(const Path& result_folder);
  [[nodiscard]] Identity identity() const { return {experiment, manifest}; }
  [[nodiscard]] std::string command() const { return manifest.value("command", "run"); }
  [[nodiscard]] bool is_finished() const { return manifest.value("status", "") == "finished"; }
  void require_command(const std::string& wanted) const;
  // Its own, and those that its experiment reads.
  [[nodiscard]] std::vector<Path> files() const;
};

// The keys of the run that --resume would take up in a folder, as text, without opening it; none if there is no run.
std::map<std::string, std::string> stored_keys(const Path& folder);

// Where a result folder keeps each input file, by its key.
std::map<std::string, Path> names_of_copies(const Experiment& experiment);

// Stages experiment.toml and a copy of each input, so that the folder runs again anywhere. A saved start is too large
// to copy, and is named by its path from the folder.
void store_experiment(const ResultFolder& folder, const Experiment& experiment);
void store_manifest(const ResultFolder& folder, const Json& manifest);

// The experiment's own file and everything that it reads.
std::vector<Path> files_read(const Experiment& experiment);
// All that `command` writes for this experiment, but for chunks.
std::vector<std::string> files_written(const std::string& command, const Experiment& experiment);

// What firmnet wrote in a folder that has no ledger, as far as its files tell.
struct EarlierFiles {
  std::string command;
  std::vector<std::string> names;
};
EarlierFiles earlier_files(const Path& folder);

}  // namespace firmnet
