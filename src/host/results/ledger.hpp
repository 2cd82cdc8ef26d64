// Which files of a folder firmnet wrote, and the one way in which they change. A change is written down before it is
// made, so one that a kill cuts short is completed by whoever opens the folder next.
#pragma once

#include <map>
#include <optional>

#include "host/support/files.hpp"

namespace firmnet {

struct Ledger {
  static constexpr const char* file_name = ".firmnet-files.json";

  std::string command;
  std::map<std::string, std::string> hashes;  // by name within the folder

  // Nothing if the folder has none. Call it under the folder's lock, since it completes any change.
  static std::optional<Ledger> open(const Path& folder);
  // The same without changing anything.
  static std::optional<Ledger> peek(const Path& folder);
  static bool is_changing(const Path& folder);

  struct Change {
    std::string command;
    std::map<std::string, Path> arrivals;  // each name's new file, relative to the folder
    std::vector<std::string> departures;
  };
  // A file that is no longer as firmnet wrote it is never removed: if its name is needed, it is renamed.
  void apply(const Path& folder, const Change& change);
};

// Chunks are too many to list one by one, and are known by their names and first bytes.
bool is_chunk_name(const std::string& name);
std::vector<std::string> chunks_in(const Path& folder);

}  // namespace firmnet
