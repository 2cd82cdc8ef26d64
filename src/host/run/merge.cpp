// New result folders from stored ones: shards joined, or members judged again.
#include <algorithm>

#include "host/ensemble/unused.hpp"
#include "host/loading/inputs.hpp"
#include "host/run/run.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

// The experiment that most of the folders share is taken for the intended one.
const StoredRun& typical(const std::vector<StoredRun>& runs) {
  return *std::ranges::max_element(runs, {}, [&](const StoredRun& run) {
    return std::ranges::count_if(runs, [&](const StoredRun& other) {
      return other.manifest["experiment_hash"] == run.manifest["experiment_hash"] &&
             other.manifest["shards"] == run.manifest["shards"];
    });
  });
}

// The host's two solvers differ only in last bits, so their shards may be joined.
Identity identity_but_for_solver(const StoredRun& run) {
  Experiment experiment = run.experiment;
  if (experiment.text(Key::Solver) == "host") experiment.texts[Key::Solver] = "auto";
  return {experiment, run.manifest};
}

std::map<int, const StoredRun*> by_shard(const std::vector<StoredRun>& runs, const StoredRun& model) {
  const int shards = model.manifest["shards"];
  if (shards == 1)
    refuse("{}: is a whole run, not a shard. Merge the folders of runs with --shard", model.folder.string());
  std::vector<std::string> faults;
  std::map<int, const StoredRun*> found;
  for (const StoredRun& run : runs) {
    const std::string name = run.folder.string();
    const std::string changes = run.manifest["experiment_hash"] == model.manifest["experiment_hash"]
                                    ? ""
                                    : identity_but_for_solver(run).changes_since(identity_but_for_solver(model));
    if (!changes.empty()) {
      faults.push_back(fmt::format("{} is foreign: compared with {}, {}", name, model.folder.string(), changes));
    } else if (run.manifest["shards"] != shards || run.manifest["chunk_size"] != model.manifest["chunk_size"]) {
      faults.push_back(fmt::format("{} is foreign: it is shard {}/{} of another split", name,
                                   run.manifest["shard"].dump(), run.manifest["shards"].dump()));
    } else if (const auto [first, added] = found.try_emplace(run.manifest["shard"], &run); !added) {
      faults.push_back(fmt::format("shard {}/{} is repeated, in {} and {}", first->first, shards,
                                   first->second->folder.string(), name));
    } else if (!run.is_finished()) {
      faults.push_back(fmt::format("shard {}/{} in {} is unfinished, and needs --resume", first->first, shards, name));
    }
  }
  std::vector<std::string> missing;
  for (int shard = 0; shard < shards && missing.size() < 10'000; ++shard) {
    if (!found.contains(shard)) missing.push_back(fmt::format("{}/{}", shard, shards));
  }
  if (!missing.empty())
    faults.push_back(fmt::format("shard{} missing: {}", missing.size() == 1 ? " is" : "s are", list_of(missing, 50)));
  if (!faults.empty()) refuse("cannot merge: {}. Give each shard of one run once", fmt::join(faults, "; "));
  return found;
}

}  // namespace

Shards::Shards(const std::vector<Path>& folders) : runs_(folders.begin(), folders.end()) {
  if (runs_.empty()) refuse("no folders to merge were named. List the shards");
  model_ = &typical(runs_) - runs_.data();
  by_shard_ = by_shard(runs_, model());
  std::vector<std::string> older;
  for (const StoredRun& run : runs_) {
    if (run.experiment.text(Key::Solver) == "host") older.push_back(run.folder.string());
  }
  const bool mixed = older.size() < runs_.size();
  if (!older.empty() && (mixed || !model().manifest.contains("solver"))) {
    warn(
        "{}: made with run.solver = \"host\", as in older releases. The equilibria of {} differ in their last bits, so "
        "replay a chaotic member with its shard's solver",
        list_of(older), mixed ? "the other shards" : "a new run would");
  }
}

void Shards::read(ChunkPlan plan, const std::function<void(std::vector<Outcome>)>& visit) const {
  plan.chunk_size = model().manifest["chunk_size"];
  plan.shards = model().manifest["shards"];
  for (std::uint64_t chunk = 0; chunk < plan.chunks(); ++chunk) {
    const StoredRun& run = *by_shard_.at(plan.shard_of(chunk));
    visit(ChunkStore(run.folder, run.manifest["experiment_hash"]).require(chunk));
  }
}

Json Shards::merged_manifest() const {
  Json manifest = model().manifest;
  manifest.erase("lyapunov");
  manifest.erase("importance");
  manifest.erase("gpu_check");
  for (const StoredRun& run : runs_) add_gpu_counts(manifest, gpu_counts_of(run.manifest));
  manifest.update({{"format_version", format_version},
                   {"version", version()},
                   {"shard", 0},
                   {"shards", 1},
                   {"merged_shards", by_shard_.size()}});
  manifest["solver"] = model().experiment.text(Key::Solver);
  for (const auto& [shard, run] : by_shard_) {
    const std::string solver = run->experiment.text(Key::Solver);
    if (solver != model().experiment.text(Key::Solver))
      manifest["shards_with_other_solver"][std::to_string(shard)] = solver;
  }
  for (const char* time : {"simulation_seconds", "wall_seconds"}) {
    manifest[time] = std::transform_reduce(runs_.begin(), runs_.end(), 0.0, std::plus(),
                                           [&](const StoredRun& run) { return run.manifest.value(time, 0.0); });
  }
  return manifest;
}

ResultFolder::Claim Shards::claim(bool overwrite, const std::vector<std::string>& own_files) const {
  ResultFolder::Claim claim{model().command(), ResultFolder::policy(overwrite),
                            files_written(model().command(), model().experiment)};
  claim.names.insert(claim.names.end(), own_files.begin(), own_files.end());
  for (const StoredRun& run : runs_) std::ranges::copy(run.files(), std::back_inserter(claim.inputs));
  return claim;
}

RunReport merge(const Shards& shards, const Path& output, bool overwrite) {
  shards.model().require_command("run");
  check_series_format(shards.model().experiment);
  const Ensemble ensemble(ready_for_accounts(read_inputs(shards.model().experiment, Aim::Describe)));
  const Accountant accountant(ensemble);
  // A first pass, so that a damaged chunk is refused before anything is written.
  shards.read(ChunkPlan::of(ensemble), [](const std::vector<Outcome>& /*checked*/) {});
  ResultFolder folder(output, shards.claim(overwrite));
  store_experiment(folder, ensemble.experiment());
  ResultWriter writer(folder, ensemble, accountant.plan());
  shards.read(ChunkPlan::of(ensemble), [&](std::vector<Outcome> chunk) {
    accountant.complete(chunk);
    for (Outcome& outcome : chunk) writer.add(std::move(outcome));
  });
  Json manifest = shards.merged_manifest();
  RunReport report = writer.finish(manifest);
  store_manifest(folder, manifest);
  folder.commit();
  return report;
}

RunReport relabel(const Path& result, const std::vector<std::string>& overrides, const Path& output, bool overwrite) {
  const StoredRun stored(result);
  stored.require_command("run");
  if (!stored.is_finished()) refuse("{}: is unfinished. Finish it with --resume first", result.string());
  const Ensemble ensemble(read_inputs(load_experiment(result / "experiment.toml", overrides), Aim::Describe));
  warn_of_unused(ensemble.experiment(), {Use::Command::Relabel});
  for (const std::string& assignment : overrides) {
    if (!assignment.starts_with("thresholds."))
      refuse("--set {}: only thresholds can change without running again. Use firmnet run", assignment);
  }
  if (ensemble.experiment().settings.on(Key::Refine))
    warn("only the members that were run are relabelled: other thresholds move the borders that refinement followed");
  MembersCsv::read(result / "members.csv", ensemble.experiment(), [](const Outcome& /*checked*/) {});
  ResultFolder folder(output, {"run", ResultFolder::policy(overwrite), files_written("relabel", ensemble.experiment()),
                               stored.files()});
  store_experiment(folder, ensemble.experiment());
  ResultWriter writer(folder, ensemble, nullptr, false);
  MembersCsv::read(result / "members.csv", ensemble.experiment(), [&](const Outcome& outcome) { writer.add(outcome); });
  Json manifest = stored.manifest;
  for (const char* stale : {"lyapunov", "importance", "basin_entropy", "regimes_on_map", "scenario"})
    manifest.erase(stale);
  manifest["relabelled"] = overrides;
  manifest["experiment_hash"] = Identity(ensemble.experiment(), manifest).hash();
  RunReport report = writer.finish(manifest);
  store_manifest(folder, manifest);
  folder.commit();
  return report;
}

}  // namespace firmnet
