#include "host/results/ledger.hpp"

#include <algorithm>
#include <fstream>

#include "host/support/json.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

namespace fs = std::filesystem;
// Unordered, since the ordered type takes quadratic time over thousands of chunks.
using Record = nlohmann::json;

// A ledger can come with a folder from anyone, and must not reach outside it.
bool stays_inside(const std::string& name) {
  const Path path(name);
  return !name.empty() && path.is_relative() && std::ranges::count(path, Path("..")) == 0;
}

Record read_ledger(const Path& folder) {
  const Path file = folder / Ledger::file_name;
  if (!fs::exists(file)) return {};
  const Record ledger = Record::parse(read_file(file), nullptr, false);
  const auto lists_names = [](const Record& files) {
    return files.is_object() && std::ranges::all_of(files.get<Record::object_t>(), [](const auto& entry) {
             return stays_inside(entry.first) && entry.second.is_string();
           });
  };
  const auto is_state = [&](const Record& state) {
    return state.is_object() && state.value("command", Record()).is_string() &&
           lists_names(state.value("files", Record()));
  };
  const auto is_change = [&](const Record& next) {
    const Record sources = is_state(next) ? next.value("from", Record()) : Record();
    return lists_names(sources) && std::ranges::all_of(sources, [](const Record& from) { return stays_inside(from); });
  };
  if (!is_state(ledger) || (ledger.contains("next") && !is_change(ledger["next"])))
    refuse("{}: is damaged. Remove it; firmnet then goes by run.json", file.string());
  return ledger;
}

Ledger ledger_of(const Record& state) { return {state["command"], state["files"]}; }

bool is_as_written(const Path& folder, const std::string& name, const Ledger& ledger) {
  const auto found = ledger.hashes.find(name);
  return found != ledger.hashes.end() && fs::is_regular_file(folder / name) &&
         (found->second == "chunk" || hash_of_file(folder / name) == found->second);
}

void set_aside(const Path& file) {
  Path kept = file.string() + ".kept";
  for (int number = 2; is_present(kept); ++number) kept = fmt::format("{}.kept{}", file.string(), number);
  fs::rename(file, kept);
  warn("{}: is not as firmnet wrote it, so it was kept as {}", file.string(), kept.filename().string());
}

void remove_own(const Path& folder, const std::string& name) {
  fs::remove(folder / name);
  std::error_code not_empty;
  for (Path parent = Path(name).parent_path(); !parent.empty() && !fs::is_symlink(folder / parent);
       parent = parent.parent_path())
    fs::remove(folder / parent, not_empty);
}

// Every step can be taken twice. Readers go by run.json, so the old one leaves first and the new one comes last.
void complete(const Path& folder, const Record& state) {
  const Ledger before = ledger_of(state);
  const Ledger after = ledger_of(state["next"]);
  const std::map<std::string, std::string> sources = state["next"]["from"];
  const auto is_due = [&](const std::string& name) {
    return sources.contains(name) && fs::exists(folder / sources.at(name));
  };
  const auto bring_in = [&](const std::string& name) {
    if (!is_due(name)) return;
    if (is_present(folder / name) && !is_as_written(folder, name, before)) set_aside(folder / name);
    fs::create_directories((folder / name).parent_path());
    fs::rename(folder / sources.at(name), folder / name);
  };
  if (is_due("experiment.toml") && is_as_written(folder, "run.json", before)) fs::remove(folder / "run.json");
  for (const auto& [name, source] : sources) {
    if (name != "run.json") bring_in(name);
  }
  bring_in("run.json");
  for (const auto& [name, hash] : before.hashes) {
    if (!after.hashes.contains(name) && is_as_written(folder, name, before)) remove_own(folder, name);
  }
  Record settled{{"command", after.command}, {"files", Record::object()}};
  for (const auto& [name, hash] : after.hashes) {
    if (!is_chunk_name(name)) settled["files"][name] = hash;
  }
  write_file(folder / Ledger::file_name, settled.dump(2) + "\n");
}

}  // namespace

std::optional<Ledger> Ledger::peek(const Path& folder) {
  const Record state = read_ledger(folder);
  return state.is_null() ? std::nullopt : std::optional(ledger_of(state));
}

bool Ledger::is_changing(const Path& folder) { return read_ledger(folder).contains("next"); }

std::optional<Ledger> Ledger::open(const Path& folder) {
  if (const Record state = read_ledger(folder); state.contains("next")) complete(folder, state);
  return peek(folder);
}

void Ledger::apply(const Path& folder, const Change& change) {
  std::map<std::string, std::string> before = hashes;
  const bool chunks_arrive =
      std::ranges::any_of(change.arrivals, [](const auto& arrival) { return is_chunk_name(arrival.first); });
  for (const std::string& chunk : chunks_arrive ? chunks_in(folder) : std::vector<std::string>()) {
    if (change.arrivals.contains(chunk)) before[chunk] = "chunk";
  }
  std::map<std::string, std::string> after = hashes;
  for (const std::string& name : change.departures) {
    if (is_chunk_name(name)) before[name] = "chunk";
    after.erase(name);
  }
  std::map<std::string, std::string> sources;
  for (const auto& [name, source] : change.arrivals) {
    after[name] = is_chunk_name(name) ? "chunk" : hash_of_file(folder / source);
    sources[name] = source.string();
  }
  const Record state{{"command", command},
                     {"files", before},
                     {"next", {{"command", change.command}, {"files", after}, {"from", sources}}}};
  write_file(folder / file_name, state.dump(2));
  *this = *open(folder);
}

bool is_chunk_name(const std::string& name) {
  constexpr std::string_view folder = "chunks/";
  const std::size_t end = name.find_first_not_of("0123456789", folder.size());
  return name.starts_with(folder) && end != std::string::npos && end >= folder.size() + 8 &&
         (name.substr(end) == ".chunk" || name.substr(end) == ".chunk.partial");
}

std::vector<std::string> chunks_in(const Path& folder) {
  constexpr std::string_view opening = "firmnet chunk";
  std::vector<std::string> names;
  std::error_code absent;
  for (const auto& entry : fs::directory_iterator(folder / "chunks", absent)) {
    const std::string name = "chunks/" + entry.path().filename().string();
    if (!is_chunk_name(name) || !entry.is_regular_file()) continue;
    // One that was cut short may hold less than the opening.
    std::string first(opening.size(), '\0');
    first.resize(
        std::ifstream(entry.path(), std::ios::binary).read(first.data(), std::streamsize(first.size())).gcount());
    if (opening.starts_with(first)) names.push_back(name);
  }
  return names;
}

}  // namespace firmnet
