#include "host/run/attempt.hpp"

#include <sstream>

#include "host/run/ranks.hpp"
#include "host/support/installation.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

Json description_of(const Assignment& assignment) {
  Json description{{"command", assignment.command},
                   {"backend", assignment.backend.name},
                   {"machine", assignment.backend.detail},
                   {"backend_reason", assignment.backend.reason},
                   {"solver", assignment.experiment.text(Key::Solver)}};
  if (!assignment.options.is_null()) description["options"] = assignment.options;
  return description;
}

void warn_of_older_solver(const Path& folder) {
  warn(
      "{}: goes on as it was begun, with the run.solver = \"host\" of older releases. The equilibria of a new run "
      "would "
      "differ in their last bits",
      folder.string());
}

ResultFolder::Claim claim_of(const Assignment& assignment, const RunOptions& options) {
  std::vector<std::string> names = files_written(assignment.command, assignment.experiment);
  names.insert(names.end(), assignment.own_files.begin(), assignment.own_files.end());
  // Stands for them all, in case `chunks` is a file of the user's.
  names.emplace_back("chunks/any");
  return {assignment.command, options.resume ? ResultFolder::Existing::Resume : ResultFolder::policy(options.overwrite),
          names, files_read(assignment.experiment), true};
}

}  // namespace

void read_shard(const std::string& text, RunOptions& options) {
  char slash = 0;
  std::istringstream words(text);
  if (!text.empty() && (!(words >> options.shard >> slash >> options.shards) || slash != '/' || !words.eof()))
    refuse("--shard {}: is not I/N. Write, for example, 0/4", text);
}

void check_run_options(const RunOptions& options) {
  if (options.shards < 1 || options.shard < 0 || options.shard >= options.shards)
    refuse("--shard {}/{}: shards count from 0 to N - 1. Correct it", options.shard, options.shards);
  if (options.resume && options.overwrite) refuse("--resume keeps what --overwrite removes. Give one of them");
}

Experiment as_resumed(Experiment experiment, const RunOptions& options) {
  if (!options.resume) return experiment;
  std::map<std::string, std::string> stored = stored_keys(options.output);
  if (stored["run.solver"] != "\"host\"" || experiment.mentions(Key::Solver)) return experiment;
  experiment.texts[Key::Solver] = "host";
  const bool loses_quick =
      experiment.settings.on(Key::Quick) && !experiment.is_overridden(Key::Quick) && stored["run.quick"] != "true";
  if (loses_quick) {
    experiment.settings.set(Key::Quick, 0);
    warn("{}: goes on as it was begun, without run.quick", options.output.string());
  }
  warn_of_older_solver(options.output);
  return experiment;
}

Backend backend_for(const Ensemble& ensemble, double members, const RunOptions& options, const Cluster* cluster) {
  const double parts = double(std::max(options.shards, 1)) * (cluster != nullptr ? cluster->size() : 1);
  Machine machine = options.machine;
  if (cluster != nullptr && machine.threads == 0)
    machine.threads = available_cores(cluster->local_size(), cluster->ranks_on_own_cores());
  Backend backend =
      choose_backend(machine, Workload::of(ensemble, members / parts), cluster != nullptr ? cluster->local_rank() : -1);
  const bool on_cores = machine.backend != "cuda" && machine.backend != "reference";
  for (const auto& [flag, value, used] : {std::tuple("--isa", machine.instruction_set, on_cores),
                                          {"--lanes", machine.lanes, on_cores},
                                          {"--cuda-path", machine.cuda_path, backend.name == "cuda"}}) {
    if (value != "auto" && !used) warn("{} {} has no effect on the back end {}", flag, value, backend.name);
  }
  return backend;
}

GpuCheck::Counts gpu_counts_of(const Json& manifest) {
  const Json check = manifest.value("gpu_check", Json::object());
  return {check.value("members", std::uint64_t(0)), check.value("economy_steps", std::uint64_t(0))};
}

void add_gpu_counts(Json& manifest, const GpuCheck::Counts& counts) {
  if (counts.members + counts.economy_steps == 0) return;
  const GpuCheck::Counts before = gpu_counts_of(manifest);
  manifest["gpu_check"] = {{"result", "same bits"},
                           {"members", before.members + counts.members},
                           {"economy_steps", before.economy_steps + counts.economy_steps}};
}

void assist_with(const Assignment& assignment, const Cluster& cluster) {
  assist(cluster, assignment.worker, Identity(assignment.experiment, description_of(assignment)).hash(),
         assignment.plan, *assignment.backend.check);
}

Attempt::Attempt(Assignment assignment, const RunOptions& options, const Cluster* cluster)
    : assignment_(std::move(assignment)),
      control_(options.control),
      cluster_(cluster),
      folder_(options.output, claim_of(assignment_, options)) {
  assignment_.plan.shard = options.shard;
  assignment_.plan.shards = options.shards;
  const Identity identity(assignment_.experiment, description_of(assignment_));
  identity_hash_ = identity.hash();
  if (options.resume && std::filesystem::exists(folder_.work() / "run.json")) {
    resume(identity);
  } else {
    begin(identity);
  }
  if (control_ != nullptr) control_->can_resume = true;
}

Attempt::~Attempt() {
  try {
    const std::string difference = assignment_.backend.check->difference();
    if (difference.empty()) return;
    if (control_ != nullptr) control_->can_resume = false;
    add_gpu_counts(manifest, assignment_.backend.check->take());
    manifest["gpu_check"].update({{"result", "failed"}, {"difference", difference}});
    save_manifest();
  } catch (...) {  // NOLINT(bugprone-empty-catch): the difference is the error that the user must see
  }
}

void Attempt::begin(const Identity& identity) {
  manifest = {{"format_version", format_version}, {"version", version()}, {"status", "unfinished"}};
  manifest.update(description_of(assignment_));
  manifest.update({{"precision", assignment_.experiment.text(Key::Precision)},
                   {"experiment_hash", identity_hash_},
                   {"input_hashes", identity.input_hashes},
                   {"chunk_size", plan().chunk_size},
                   {"shard", plan().shard},
                   {"shards", plan().shards},
                   {"resumed", 0},
                   {"simulation_seconds", 0.0}});
  store_experiment(folder_, assignment_.experiment);
  save_manifest();
}

// The stored experiment is resolved afresh, so a key that a later release adds does not count as a change.
void Attempt::resume(const Identity& identity) {
  const auto is_this = [&](const Path& folder) {
    return std::filesystem::exists(folder / "run.json") && identity.changes_since(StoredRun(folder).identity()).empty();
  };
  if (folder_.is_replacing() && !is_this(folder_.work()) && is_this(folder_.path())) folder_.resume_the_older();
  const StoredRun stored(folder_.work());
  const std::string name = folder_.path().string();
  if (const std::string changes = identity.changes_since(stored.identity()); !changes.empty()) {
    refuse("{}: cannot be resumed, since {}. Undo that, {}or start again with --overwrite", name, changes,
           folder_.is_replacing() ? ""
                                  : fmt::format("or resume with {}, ", (folder_.work() / "experiment.toml").string()));
  }
  manifest = stored.manifest;
  if (const Json check = manifest.value("gpu_check", Json::object()); check.contains("difference")) {
    refuse("{}: cannot be resumed, since its members may be wrong: {}. Start again with --overwrite", name,
           check.value("difference", ""));
  }
  if (!manifest.contains("solver") && stored.experiment.text(Key::Solver) == "host")
    warn_of_older_solver(folder_.path());
  if (manifest["input_hashes"] != identity.input_hashes)
    refuse("{}: its copy of an input file has changed since the run began. Restore it, or start again with --overwrite",
           name);
  if (manifest["shard"] != plan().shard || manifest["shards"] != plan().shards)
    refuse("{}: is shard {}/{}. Resume it with that --shard", name, manifest["shard"].dump(),
           manifest["shards"].dump());
  assignment_.plan.chunk_size = manifest["chunk_size"];
  // The chunks and states to come are in this format.
  if (!was_finished()) manifest["format_version"] = format_version;
  manifest["resumed"] = manifest.value("resumed", 0) + 1;
  manifest.update(description_of(assignment_));
  if (stored.manifest["format_version"] != manifest["format_version"]) save_manifest();
}

void Attempt::compute() {
  const ChunkStore stored = store();
  std::vector<std::uint64_t> chunks = was_finished() ? std::vector<std::uint64_t>() : plan().own_chunks();
  std::erase_if(chunks, [&](std::uint64_t chunk) { return stored.has(chunk); });
  const auto progress_of = [&](std::uint64_t chunk) {
    return (plan().end(chunk) - plan().begin(chunk)) * assignment_.progress_a_member;
  };
  for (std::size_t k = 0; k < chunks.size() && control_ != nullptr; ++k) control_->total += progress_of(chunks[k]);
  if (cluster_ != nullptr)
    return coordinate(*cluster_, {assignment_.worker, identity_hash_, plan(), stored, chunks, control_, progress_of,
                                  *assignment_.backend.check});
  auto next = chunks.begin();
  assignment_.worker(
      stored.hash(), [&] { return next == chunks.end() ? std::nullopt : std::optional(order_for(plan(), *next++)); },
      [&](std::uint64_t chunk, const ChunkBytes& bytes) { stored.write(chunk, bytes); }, SIZE_MAX);
}

void Attempt::save_manifest() {
  add_gpu_counts(manifest, assignment_.backend.check->take());
  store_manifest(folder_, manifest);
  folder_.commit_progress();
}

void Attempt::finish() {
  add_gpu_counts(manifest, assignment_.backend.check->take());
  manifest.update({{"ranks", cluster_ != nullptr ? cluster_->size() : 1},
                   {"wall_seconds", stopwatch_.seconds()},
                   {"status", "finished"}});
  store_manifest(folder_, manifest);
  folder_.commit(plan().shards > 1);
}

}  // namespace firmnet
