#include "host/results/stored_run.hpp"

#include <algorithm>
#include <fstream>
#include <sstream>

#include "host/loading/saved_states.hpp"
#include "host/results/scenario_tables.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

namespace fs = std::filesystem;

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

Path states_file(const Experiment& experiment) {
  return Path(experiment.text(Key::StartFrom)) / SavedStates::file_name;
}

Json read_manifest(const Path& folder) {
  const Path file = folder / "run.json";
  const bool readable = fs::is_regular_file(file) && std::int64_t(fs::file_size(file)) <= limits::experiment_bytes;
  return readable ? Json::parse(read_file(file), nullptr, false) : Json();
}

// For a folder with neither ledger nor run.json. These are the words of the released pages, whatever later ones say.
std::string command_of_report(const Path& file) {
  if (!fs::is_regular_file(file) || std::int64_t(fs::file_size(file)) > limits::file_bytes) return "";
  const std::string page = read_file(file);
  for (const auto& [command, words] :
       {std::pair("stability", "<h1>Stability of the equilibrium</h1>"),
        {"reproduce", "<h1>Out-of-equilibrium dynamics and excess volatility in firm networks</h1>"},
        {"rank", " steps. ranking.csv has every figure.</p>"}}) {
    if (page.find(words) != std::string::npos) return command;
  }
  return "";
}

}  // namespace

Identity::Identity(const Experiment& experiment, const Json& manifest) : input_hashes(Json::object()) {
  const Json known = manifest.value("input_hashes", Json::object());
  std::map<std::string, Path> files = input_files(experiment);
  if (!experiment.text(Key::StartFrom).empty()) files["start.from"] = states_file(experiment);
  for (auto& [key, file] : files) {
    if (key == "start.from" && known.contains(key)) {
      file = known[key].get<std::string>();
    } else {
      require_file(file, std::numeric_limits<std::int64_t>::max());
      file = hash_of_file(file);
    }
    input_hashes[key] = file.string();
  }
  text = resolved_toml(experiment, files);
  if (manifest.value("backend", "") == "reference") text += "\n[machine]\nbackend = \"reference\"\n";
  if (const std::string command = manifest.value("command", "run"); command != "run") {
    text += fmt::format("\n[firmnet]\ncommand = {}\n", command);
    const Json options = manifest.value("options", Json::object());
    for (const auto& option : options.items()) text += fmt::format("{} = {}\n", option.key(), option.value().dump());
  }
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
  ResultFolder::recover(folder);
  if (!fs::exists(folder / "run.json"))
    refuse("{}: is not a result folder, since it has no run.json. Check the name", folder.string());
  manifest = read_manifest(folder);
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

void StoredRun::require_command(const std::string& wanted) const {
  if (command() != wanted)
    refuse("{}: holds the results of firmnet {}, not of firmnet {}. Name another folder", folder.string(), command(),
           wanted);
}

std::vector<Path> StoredRun::files() const {
  std::vector<Path> all = files_read(experiment);
  all.push_back(folder / "run.json");
  return all;
}

std::map<std::string, std::string> stored_keys(const Path& folder) {
  for (const Path& place : {folder / ResultFolder::replacement_name, folder}) {
    const Path file = place / "experiment.toml";
    if (fs::exists(place / "run.json") && fs::is_regular_file(file) &&
        std::int64_t(fs::file_size(file)) <= limits::file_bytes)
      return assignments(read_file(file));
  }
  return {};
}

std::map<std::string, Path> names_of_copies(const Experiment& experiment) {
  std::map<std::string, Path> copies = input_files(experiment);
  for (auto& [key, file] : copies) file = Path("inputs") / key / file.filename();
  return copies;
}

void store_experiment(const ResultFolder& folder, const Experiment& experiment) {
  std::map<std::string, Path> paths = names_of_copies(experiment);
  for (const auto& [key, file] : input_files(experiment))
    write_file(folder.staged(paths.at(key).string()), read_file(file));
  std::string text;
  if (const Path from = experiment.text(Key::StartFrom); !from.empty()) {
    const Path start = fs::weakly_canonical(fs::absolute(from));
    paths["start.from"] = start.lexically_relative(fs::canonical(folder.path()));
    text = note_of_saved_start(start);
  }
  write_file(folder.staged("experiment.toml"), resolved_toml(experiment, paths) + text);
}

void store_manifest(const ResultFolder& folder, const Json& manifest) {
  write_file(folder.staged("run.json"), to_text(manifest));
}

std::vector<Path> files_read(const Experiment& experiment) {
  std::vector<Path> files{experiment.source};
  for (const auto& [key, file] : input_files(experiment)) files.push_back(file);
  if (!experiment.text(Key::StartFrom).empty()) files.push_back(states_file(experiment));
  return files;
}

std::vector<std::string> files_written(const std::string& command, const Experiment& experiment) {
  std::vector<std::string> names{"run.json", "experiment.toml", "report.html"};
  for (const auto& [key, copy] : names_of_copies(experiment)) names.push_back(copy.string());
  const auto add = [&](bool wanted, const char* name) {
    if (wanted) names.emplace_back(name);
  };
  if (command != "run" && command != "relabel") return names;
  names.insert(names.end(), {"members.csv", "cells.csv"});
  if (command == "relabel") return names;
  const bool series = !experiment.series().empty();
  const bool aggregates = experiment.settings.on(Key::Aggregates) || !experiment.economy_series.empty();
  const bool csv = experiment.text(Key::Format) == "csv";
  std::ranges::copy(scenario_files(experiment), std::back_inserter(names));
  add(experiment.settings.on(Key::SaveStates), SavedStates::file_name);
  add(series, csv ? "series.csv" : "series.nc");
  add(aggregates || (series && csv), "aggregates.csv");
  add((aggregates || series) && experiment.settings[Key::Replicas] > 1, "bands.csv");
  return names;
}

EarlierFiles earlier_files(const Path& folder) {
  const Json manifest = read_manifest(folder);
  const bool has_run =
      manifest.is_object() && manifest.contains("format_version") && manifest.contains("experiment_hash");
  const std::string command = has_run ? manifest.value("command", "run") : command_of_report(folder / "report.html");
  if (command.empty()) return {};
  if (command == "stability") return {command, {"report.html"}};
  if (command == "reproduce") {
    std::string header;
    std::getline(std::ifstream(folder / "claims.csv"), header);
    return {command, header.starts_with("claim,paper,") ? std::vector<std::string>{"report.html", "claims.csv"}
                                                        : std::vector<std::string>{"report.html"}};
  }
  EarlierFiles earlier{command, {}};
  Experiment experiment;
  try {
    const WarningCollector not_for_this_command;
    experiment = load_experiment(folder / "experiment.toml");
  } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): then only the files that every run has are known
  }
  earlier.names = files_written(has_run && manifest.contains("relabelled") ? "relabel" : earlier.command, experiment);
  // The studies of the releases that kept no ledger.
  if (command == "rank") earlier.names.insert(earlier.names.end(), {"ranking.csv", "ranking.json"});
  if (command == "basins") earlier.names.emplace_back("basins.json");
  std::erase_if(earlier.names, [&](const std::string& name) {
    if (!has_run) return name.ends_with(".json");
    return manifest.value("status", "") != "finished" && name != "run.json" && name != "experiment.toml" &&
           !name.starts_with("inputs/");
  });
  std::string opening;
  std::getline(std::ifstream(folder / pictures_file), opening, ':');
  if (opening == R"([{"kind")") earlier.names.emplace_back(pictures_file);
  return earlier;
}

}  // namespace firmnet
