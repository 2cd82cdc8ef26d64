// A result folder: who may write to it, and which experiment it belongs to.
#pragma once

#include "host/experiment/experiment.hpp"
#include "host/support/json.hpp"

namespace firmnet {

inline constexpr int format_version = 1;

// What decides a run's results: its resolved experiment, with each input file named by its content.
struct Identity {
  Json input_hashes;
  std::string text;

  Identity(const Experiment& experiment, bool reference_backend);
  [[nodiscard]] std::string hash() const { return hash_of(text); }
  // "model.speed was 0.3 and is 0.4"; empty if nothing differs.
  [[nodiscard]] std::string changes_since(const Identity& earlier) const;
};

// A folder as an earlier run left it.
struct StoredRun {
  Path folder;
  Json manifest;
  Experiment experiment;

  explicit StoredRun(const Path& result_folder);
  [[nodiscard]] Identity identity() const { return {experiment, manifest.value("backend", "") == "reference"}; }
  [[nodiscard]] bool is_finished() const { return manifest.value("status", "") == "finished"; }
};

// Holds the folder's lock while it lives.
class ResultFolder {
 public:
  enum class Existing : std::uint8_t { Refuse, Overwrite, Keep };

  // `inputs` are the files that the run reads, which overwriting must not destroy.
  ResultFolder(Path folder, Existing existing, const std::vector<Path>& inputs = {});
  ~ResultFolder();
  ResultFolder(const ResultFolder&) = delete;
  ResultFolder& operator=(const ResultFolder&) = delete;

  [[nodiscard]] const Path& path() const { return folder_; }
  Path operator/(const std::string& name) const { return folder_ / name; }
  [[nodiscard]] bool has_run() const { return std::filesystem::exists(folder_ / "run.json"); }

  // Writes experiment.toml and a copy of each input, so that the folder runs again anywhere.
  void store_experiment(const Experiment& experiment) const;
  void store_manifest(const Json& manifest) const { write_file(folder_ / "run.json", to_text(manifest)); }

 private:
  void settle(Existing existing, const std::vector<Path>& inputs) const;

  Path folder_;
  int lock_ = -1;
};

// The experiment's own file and everything that it reads.
std::vector<Path> files_read(const Experiment& experiment);

}  // namespace firmnet
