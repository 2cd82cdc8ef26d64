#include "host/results/result_folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "host/results/stored_run.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

namespace fs = std::filesystem;

constexpr const char* lock_name = ".firmnet-lock";
constexpr const char* staging_name = ".firmnet-staged";

// The whole files below `part`, by their names within it.
std::map<std::string, Path> files_below(const Path& folder, const char* part) {
  std::map<std::string, Path> files;
  std::error_code absent;
  for (const auto& entry : fs::recursive_directory_iterator(folder / part, absent)) {
    const Path name = entry.path().lexically_relative(folder / part);
    if (entry.is_regular_file() && (name.extension() != ".partial" || *name.begin() == "inputs"))
      files[name.string()] = part / name;
  }
  return files;
}

// An unfinished --overwrite. Once its experiment has been moved in, the rest is litter.
bool has_replacement(const Path& folder) {
  return fs::exists(folder / ResultFolder::replacement_name / "run.json") &&
         fs::exists(folder / ResultFolder::replacement_name / "experiment.toml");
}

// A folder of the first release has no ledger, nor has one whose hidden files were left behind in a copy.
Ledger ledger_or_guess(const std::optional<Ledger>& ledger, const Path& folder) {
  if (ledger) return *ledger;
  const EarlierFiles earlier = earlier_files(folder);
  Ledger guessed{earlier.command, {}};
  for (const std::string& name : earlier.names) {
    if (fs::is_regular_file(folder / name)) guessed.hashes[name] = hash_of_file(folder / name);
  }
  return guessed;
}

}  // namespace

ResultFolder::Lock::Lock(const Path& folder)
    : descriptor_(::open((folder / lock_name).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0)
    refuse("{}: cannot be written to ({}). Choose another folder with -o", folder.string(), std::strerror(errno));
  if (::flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return;
  if (errno == EWOULDBLOCK) {
    ::close(descriptor_);
    refuse("{}: another run is writing here. Wait for it, or choose another folder with -o", folder.string());
  }
  warn("{}: this file system has no locks, so nothing stops a second run from writing here", folder.string());
}

ResultFolder::Lock::~Lock() { ::close(descriptor_); }

ResultFolder::ResultFolder(Path folder, Claim claim) : folder_(std::move(folder)), claim_(std::move(claim)) {
  if (folder_.empty()) refuse("no result folder was named. Add -o DIR");
  std::error_code error;
  fs::create_directories(folder_, error);
  if (error) refuse("{}: cannot be made a folder ({}). Choose another with -o", folder_.string(), error.message());
  // Before the lock file is made, so that a refusal writes nothing.
  if (!fs::exists(folder_ / lock_name) && !Ledger::is_changing(folder_)) {
    ledger_ = ledger_or_guess(Ledger::peek(folder_), folder_);
    check();
  }
  lock_.emplace(folder_);
  ledger_ = ledger_or_guess(Ledger::open(folder_), folder_);
  check();
  fs::remove_all(folder_ / staging_name);
  if (claim_.existing == Existing::Overwrite || !has_replacement(folder_)) fs::remove_all(folder_ / replacement_name);
}

ResultFolder::~ResultFolder() {
  // Files that a change still has to move must stay.
  std::error_code ignored;
  if (!changing_) fs::remove_all(folder_ / staging_name, ignored);
}

void ResultFolder::recover(const Path& folder) {
  if (!Ledger::is_changing(folder)) return;
  const Lock lock(folder);
  Ledger::open(folder);
}

void ResultFolder::check() {
  std::vector<std::string> present;
  for (const auto& [name, hash] : ledger_.hashes) {
    if (is_present(folder_ / name)) present.push_back(name);
  }
  const bool has_run = std::ranges::count(present, "run.json") > 0;
  const bool has_next = has_replacement(folder_);
  const bool resumes =
      claim_.existing == Existing::Resume && (has_next || (has_run && ledger_.command == claim_.command));
  if (claim_.existing != Existing::Overwrite && !resumes && (has_next || !present.empty())) {
    refuse("{}: already holds the results of firmnet {} ({}). Choose another folder with -o, or add --overwrite{}",
           folder_.string(), ledger_.command, list_of(present, 3),
           has_run && ledger_.command == claim_.command && claim_.can_resume ? " or --resume" : "");
  }
  replacing_ = resumes ? has_next : !present.empty();
  for (const std::string& name : claim_.names) require_free(name);
  if (resumes && !replacing_) return;
  for (const std::string& name : present) require_unread(name);
  require_unread(staging_name);
  if (!resumes) require_unread(replacement_name);
}

void ResultFolder::require_free(const std::string& name) const {
  for (Path part = name; !part.empty(); part = part.parent_path()) {
    const Path there = folder_ / part;
    const bool is_fine = part == name ? ledger_.hashes.contains(name) : fs::is_directory(there);
    if (!is_fine && is_present(there)) {
      refuse("{}: was not written by firmnet, and will not be replaced. Move it, or choose another folder with -o",
             there.string());
    }
  }
}

void ResultFolder::require_unread(const std::string& name) const {
  for (const Path& input : claim_.inputs) {
    std::error_code error;
    const Path within = fs::weakly_canonical(fs::absolute(input, error), error)
                            .lexically_relative(fs::weakly_canonical(fs::absolute(folder_ / name), error));
    if (!within.empty() && *within.begin() != ".." && is_present(input)) {
      refuse("{}: overwriting would destroy {}, which this command reads. Choose another folder with -o",
             folder_.string(), input.string());
    }
  }
}

Path ResultFolder::work() const { return replacing_ ? folder_ / replacement_name : folder_; }

Path ResultFolder::staged(const std::string& name) const {
  Path file = folder_ / staging_name / name;
  fs::create_directories(file.parent_path());
  return file;
}

Path ResultFolder::latest(const std::string& name) const {
  return fs::exists(folder_ / staging_name / name) ? folder_ / staging_name / name : work() / name;
}

void ResultFolder::change(Ledger::Change change) {
  change.command = claim_.command;
  for (const auto& [name, source] : change.arrivals) {
    if (!is_chunk_name(name)) require_free(name);
  }
  changing_ = true;
  ledger_.apply(folder_, change);
  changing_ = false;
}

void ResultFolder::commit_progress() {
  std::map<std::string, Path> arrivals = files_below(folder_, staging_name);
  if (!replacing_) return change({"", arrivals, {}});
  for (const bool is_manifest : {false, true}) {
    for (const auto& [name, source] : arrivals) {
      if ((name == "run.json") != is_manifest) continue;
      fs::create_directories((work() / name).parent_path());
      fs::rename(folder_ / source, work() / name);
    }
  }
}

void ResultFolder::commit(bool keep_chunks) {
  Ledger::Change all{"", files_below(folder_, staging_name), {}};
  if (replacing_) {
    all.arrivals.merge(files_below(folder_, replacement_name));
    std::erase_if(all.arrivals, [&](const auto& arrival) { return is_chunk_name(arrival.first) && !keep_chunks; });
    for (const auto& [name, hash] : ledger_.hashes) all.departures.push_back(name);
  }
  if (replacing_ || !keep_chunks) std::ranges::copy(chunks_in(folder_), std::back_inserter(all.departures));
  change(all);
  if (std::exchange(replacing_, false)) fs::remove_all(folder_ / replacement_name);
}

}  // namespace firmnet
