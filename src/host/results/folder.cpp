#include "host/results/folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <sstream>

#include "host/ensemble/saved_states.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

namespace fs = std::filesystem;

// run.json goes first when a folder is cleared, and comes last when one is set up.
const std::vector<std::string> result_names{
    "run.json",   "members.csv", "cells.csv",  "series.nc",   "series.csv",      "aggregates.csv", "bands.csv",
    "states.bin", "ranking.csv", "claims.csv", "report.html", "experiment.toml", "chunks",         "inputs"};

// Marks a folder as one that firmnet has written to.
constexpr const char* lock_name = ".firmnet-lock";

std::map<std::string, std::string> assignments(const std::string& toml) {
  std::map<std::string, std::string> found;
  std::map<std::string, int> repeats;
  std::string section;
  std::istringstream lines(toml);
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("[[")) {
      section = fmt::format("{}.{}.", line.substr(2, line.size() - 4), repeats[line]++);
    } else if (line.starts_with('[')) {
      section = line.substr(1, line.size() - 2) + ".";
    } else if (const std::size_t equals = line.find(" = "); equals != std::string::npos) {
      found[section + line.substr(0, equals)] = line.substr(equals + 3);
    }
  }
  return found;
}

bool lies_within(const Path& file, const Path& folder) {
  const Path relative =
      fs::weakly_canonical(fs::absolute(file)).lexically_relative(fs::weakly_canonical(fs::absolute(folder)));
  return !relative.empty() && *relative.begin() != "..";
}

}  // namespace

Identity::Identity(const Experiment& experiment, bool reference_backend) : input_hashes(Json::object()) {
  std::map<std::string, Path> files = input_files(experiment);
  if (!experiment.text(Key::StartFrom).empty())
    files["start.from"] = Path(experiment.text(Key::StartFrom)) / SavedStates::file_name;
  for (auto& [key, file] : files) {
    require_file(file, std::numeric_limits<std::int64_t>::max());
    file = hash_of_file(file);
    input_hashes[key] = file.string();
  }
  text = resolved_toml(experiment, files) + (reference_backend ? "\n[machine]\nbackend = \"reference\"\n" : "");
}

std::string Identity::changes_since(const Identity& earlier) const {
  std::map<std::string, std::string> before = assignments(earlier.text);
  std::map<std::string, std::string> now = assignments(text);
  for (const auto& entry : before) now.try_emplace(entry.first);
  std::vector<std::string> changes;
  for (const auto& [key, value] : now) {
    if (before[key] == value) continue;
    const auto shown = [](const std::string& setting) { return setting.empty() ? "not set" : setting.substr(0, 80); };
    changes.push_back(input_hashes.contains(key) && earlier.input_hashes.contains(key)
                          ? fmt::format("the content of {} has changed", key)
                          : fmt::format("{} was {} and is {}", key, shown(before[key]), shown(value)));
  }
  return list_of(changes);
}

StoredRun::StoredRun(const Path& result_folder) : folder(result_folder) {
  if (!fs::exists(folder / "run.json"))
    refuse("{}: is not a result folder, since it has no run.json. Check the name", folder.string());
  manifest = Json::parse(read_file(folder / "run.json", limits::experiment_bytes), nullptr, false);
  const auto is_count = [&](const char* key) { return manifest.contains(key) && manifest[key].is_number_unsigned(); };
  if (!manifest.is_object() || !is_count("format_version"))
    refuse("{}: is damaged. Restore it, or start again with --overwrite", (folder / "run.json").string());
  if (manifest["format_version"] > format_version) {
    refuse("{}: has format {}, and this firmnet reads up to {}. Use a newer release", folder.string(),
           manifest["format_version"].dump(), format_version);
  }
  if (!is_count("chunk_size") || !is_count("shard") || !is_count("shards") || manifest["chunk_size"] == 0 ||
      manifest["shard"] >= manifest["shards"] || !manifest["experiment_hash"].is_string()) {
    refuse("{}: is damaged, or is not from firmnet run. Restore it, or start again with --overwrite",
           (folder / "run.json").string());
  }
  experiment = load_experiment(folder / "experiment.toml");
}

ResultFolder::ResultFolder(Path folder, Existing existing, const std::vector<Path>& inputs)
    : folder_(std::move(folder)) {
  if (folder_.empty()) refuse("no result folder was named. Add -o DIR");
  std::error_code error;
  fs::create_directories(folder_, error);
  if (error) refuse("{}: cannot be made a folder ({}). Choose another with -o", folder_.string(), error.message());
  // Before the lock file is made, so that a refusal writes nothing.
  const bool is_ours = fs::exists(folder_ / lock_name) || has_run();
  if (!is_ours) settle(existing == Existing::Keep ? Existing::Refuse : existing, inputs);
  lock_ = ::open((folder_ / lock_name).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (lock_ < 0)
    refuse("{}: cannot be written to ({}). Choose another folder with -o", folder_.string(), std::strerror(errno));
  try {
    if (::flock(lock_, LOCK_EX | LOCK_NB) != 0) {
      if (errno == EWOULDBLOCK)
        refuse("{}: another run is writing here. Wait for it, or choose another folder with -o", folder_.string());
      warn("{}: this file system has no locks, so nothing stops a second run from writing here", folder_.string());
    }
    if (is_ours) settle(existing, inputs);
  } catch (...) {
    ::close(lock_);
    throw;
  }
}

ResultFolder::~ResultFolder() { ::close(lock_); }

void ResultFolder::settle(Existing existing, const std::vector<Path>& inputs) const {
  if (existing == Existing::Keep && (has_run() || !fs::exists(folder_ / "members.csv"))) return;
  std::vector<std::string> present = result_names;
  std::erase_if(present, [&](const std::string& name) { return !fs::exists(folder_ / name); });
  if (present.empty()) return;
  if (existing != Existing::Overwrite) {
    refuse("{}: already holds {}. Choose another folder with -o, or add --overwrite{}", folder_.string(),
           list_of(present, 2), has_run() ? " or --resume" : "");
  }
  for (const std::string& name : present) {
    for (const Path& input : inputs) {
      if (lies_within(input, folder_ / name))
        refuse("{}: overwriting would destroy {}, which this run reads. Choose another folder with -o",
               folder_.string(), input.string());
    }
    if (fs::is_directory(folder_ / name) && !has_run() && !fs::exists(folder_ / lock_name)) {
      refuse("{}: was not made by firmnet, and will not be overwritten. Choose another folder with -o",
             (folder_ / name).string());
    }
  }
  for (const std::string& name : present) fs::remove_all(folder_ / name);
}

void ResultFolder::store_experiment(const Experiment& experiment) const {
  std::map<std::string, Path> copies = input_files(experiment);
  for (auto& [key, file] : copies) {
    const Path copy = Path("inputs") / key / file.filename();
    fs::create_directories(folder_ / copy.parent_path());
    write_file(folder_ / copy, read_file(file));
    file = copy;
  }
  write_file(folder_ / "experiment.toml", resolved_toml(experiment, copies));
}

std::vector<Path> files_read(const Experiment& experiment) {
  std::vector<Path> files{experiment.source};
  for (const auto& [key, file] : input_files(experiment)) files.push_back(file);
  if (!experiment.text(Key::StartFrom).empty())
    files.push_back(Path(experiment.text(Key::StartFrom)) / SavedStates::file_name);
  return files;
}

}  // namespace firmnet
