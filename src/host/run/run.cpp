#include "host/run/run.hpp"

#include <algorithm>

#include "host/analysis/refinement.hpp"
#include "host/run/ranks.hpp"
#include "host/support/installation.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

// Ranks on one machine share its cores, and take a GPU each.
Backend backend_for(const Ensemble& ensemble, const RunOptions& options, const Cluster* cluster) {
  const double parts = double(std::max(options.shards, 1)) * (cluster != nullptr ? cluster->size() : 1);
  const Workload workload = Workload::of(ensemble, double(ChunkPlan::of(ensemble).members) / parts);
  Machine machine = options.machine;
  if (cluster == nullptr) return choose_backend(machine, workload);
  if (machine.threads == 0)
    machine.threads =
        std::clamp(int(std::thread::hardware_concurrency()) / cluster->local_size(), 1, available_cores());
  return choose_backend(machine, workload, cluster->local_rank());
}

bool refines(const Experiment& experiment) {
  return experiment.settings.on(Key::Refine) && !experiment.settings.given(Key::Member);
}

}  // namespace

Run::Run(Experiment experiment, RunOptions options, const Cluster* cluster)
    : options_(std::move(options)),
      cluster_(cluster),
      ensemble_(std::move(experiment)),
      simulator_(ensemble_, backend_for(ensemble_, options_, cluster), options_.control),
      plan_(ChunkPlan::of(ensemble_)) {
  check_carried_names(ensemble_.experiment());
  if (options_.shards < 1 || options_.shard < 0 || options_.shard >= options_.shards) {
    refuse("--shard {}/{}: shards count from 0 to N - 1. Correct it", options_.shard, options_.shards);
  }
  if (options_.resume && options_.overwrite) refuse("--resume keeps what --overwrite removes. Give one of them");
  if (refines(ensemble_.experiment()) && (options_.shards > 1 || cluster != nullptr)) {
    refuse("{}: each round of refinement needs all of the last, so it cannot be split. Run it as one process",
           ensemble_.experiment().place(Key::Refine));
  }
  if (refines(ensemble_.experiment())) plan_.chunk_size = 64;
  plan_.shard = options_.shard;
  plan_.shards = options_.shards;
  backend().announce(options_.control);
}

// At its peak, when the chunks and the final files exist together.
double Run::disk_bytes() const {
  const Experiment& experiment = ensemble_.experiment();
  const std::shared_ptr<const Network> network = ensemble_.network(plan_.first_member);
  const auto members = double(plan_.own_members());
  const std::size_t listed = ensemble_.listed_for_recording().size();
  const double recorded = !ensemble_.records() ? 0 : listed == 0 ? members : std::min(members, double(listed));
  const double state =
      experiment.settings.on(Key::SaveStates) ? 16.0 * (5 * network->firms() + network->graph->links()) : 0;
  const bool as_text = experiment.text(Key::Format) == "csv" || experiment.list(Key::Series).empty();
  return members * (850 + state) + recorded * recorded_bytes(experiment, network->firms()) * (as_text ? 4.5 : 2);
}

Json Run::estimate() {
  const Experiment& experiment = ensemble_.experiment();
  const auto members = double(plan_.own_members());
  const double held = std::min(members, double(simulator_.batch_members()));
  const double links =
      ensemble_.network(plan_.first_member)->graph->links() + 10.0 * ensemble_.network(plan_.first_member)->firms();
  // Two short trials of one batch separate the cost of a member from the cost of a step.
  const auto sample = std::size_t(std::clamp(3e6 / links, 1.0, held));
  const double most_steps = experiment.largest(Key::Steps);
  const double long_trial = std::min(most_steps, std::clamp((backend().name == "cuda"  ? 1e10
                                                             : backend().name == "cpu" ? 1e9
                                                                                       : 3e7) /
                                                                links / double(sample),
                                                            4.0, 1000.0));
  const auto trial = [&](double steps) {
    std::vector<Request> requests;
    for (std::size_t k = 0; k < sample; ++k) {
      const std::uint64_t id =
          plan_.first_member + k * std::max<std::uint64_t>(1, std::min(experiment.points(), plan_.members) / sample);
      Settings settings = experiment.settings_of(id);
      settings.set(Key::Steps, std::floor(steps));
      requests.push_back({id, std::make_shared<Settings>(std::move(settings))});
    }
    const Stopwatch stopwatch;
    double work = 0;
    for (const Outcome& outcome : simulator_.run(requests)) work += outcome.features[Feature::Work];
    return std::pair(stopwatch.seconds(), work);
  };
  const double seconds_a_member = trial(1).first / double(sample);
  const double before = simulator_.seconds();
  const double work = trial(long_trial).second;
  const double seconds_a_step = std::max(0.0, simulator_.seconds() - 2 * before) / std::max(work, 1.0);
  return {{"members", plan_.own_members()},
          {"chunks", plan_.own_chunks().size()},
          {"backend", backend().describe()},
          {"economy_steps", members * most_steps},
          {"memory_bytes", std::round(5e7 + held * simulator_.bytes_a_member() * (backend().name == "cuda" ? 3 : 1) +
                                      200 * links * backend().threads)},
          {"disk_bytes", std::round(disk_bytes())},
          {"seconds", members * (seconds_a_member + most_steps * seconds_a_step)}};
}

Json Run::fresh_manifest(const Identity& identity) const {
  return {{"format_version", format_version},
          {"version", version()},
          {"status", "unfinished"},
          {"backend", backend().name},
          {"machine", backend().detail},
          {"backend_reason", backend().reason},
          {"precision", ensemble_.experiment().text(Key::Precision)},
          {"experiment_hash", identity.hash()},
          {"input_hashes", identity.input_hashes},
          {"chunk_size", plan_.chunk_size},
          {"shard", plan_.shard},
          {"shards", plan_.shards},
          {"resumed", 0},
          {"simulation_seconds", 0.0}};
}

// The stored experiment is resolved afresh, so a key that a later release adds does not count as a change.
Json Run::resumed_manifest(const ResultFolder& folder, const Identity& identity) {
  const StoredRun stored(folder.path());
  if (const std::string changes = identity.changes_since(stored.identity()); !changes.empty()) {
    refuse("{}: cannot be resumed, since {}. Undo that, or resume with {}, or start again with --overwrite",
           folder.path().string(), changes, (folder / "experiment.toml").string());
  }
  Json manifest = stored.manifest;
  if (manifest["input_hashes"] != identity.input_hashes)
    refuse("{}: its copy of an input file has changed since the run began. Restore it, or start again with --overwrite",
           folder.path().string());
  if (manifest["shard"] != plan_.shard || manifest["shards"] != plan_.shards) {
    refuse("{}: is shard {}/{}. Resume it with that --shard", folder.path().string(), manifest["shard"].dump(),
           manifest["shards"].dump());
  }
  plan_.chunk_size = manifest["chunk_size"];
  manifest["resumed"] = manifest.value("resumed", 0) + 1;
  manifest["backend"] = backend().name;
  manifest["machine"] = backend().detail;
  manifest["backend_reason"] = backend().reason;
  return manifest;
}

void Run::simulate(const ChunkStore& store, const Identity& identity) {
  std::vector<std::uint64_t> chunks = plan_.own_chunks();
  std::erase_if(chunks, [&](std::uint64_t chunk) { return store.has(chunk); });
  for (std::size_t k = 0; k < chunks.size() && options_.control != nullptr; ++k)
    options_.control->total += plan_.end(chunks[k]) - plan_.begin(chunks[k]);
  if (cluster_ != nullptr)
    return coordinate(*cluster_, simulator_, identity.hash(), plan_, store, chunks, options_.control);
  auto next = chunks.begin();
  run_chunks(
      simulator_, store.hash(),
      [&] { return next == chunks.end() ? std::nullopt : std::optional(order_for(plan_, *next++)); },
      [&](std::uint64_t chunk, const std::string& bytes) { store.write(chunk, bytes); }, options_.control);
}

// Each round follows from the results of those before, so a resumed run numbers its chunks the same way.
std::uint64_t Run::refine(const ChunkStore& store, std::vector<Regime>& regimes) {
  const Experiment& experiment = ensemble_.experiment();
  Refinement refinement(experiment.axes[0].size(), experiment.axes[1].size());
  std::uint64_t chunks = 0;
  for (std::vector<std::uint64_t> cells; !(cells = refinement.next_round()).empty();) {
    const std::uint64_t first_chunk = chunks;
    std::vector<ChunkOrder> orders;
    for (std::size_t first = 0; first < cells.size(); first += plan_.chunk_size, ++chunks) {
      if (store.has(chunks)) continue;
      orders.push_back(
          {chunks,
           {cells.data() + first, cells.data() + std::min<std::size_t>(first + plan_.chunk_size, cells.size())}});
      if (options_.control != nullptr) options_.control->total += orders.back().members.size();
    }
    auto next = orders.begin();
    run_chunks(
        simulator_, store.hash(), [&] { return next == orders.end() ? std::nullopt : std::optional(*next++); },
        [&](std::uint64_t chunk, const std::string& bytes) { store.write(chunk, bytes); }, options_.control);
    for (std::uint64_t chunk = first_chunk; chunk < chunks; ++chunk) {
      for (const Outcome& outcome : store.require(chunk))
        refinement.set(outcome.member, classify(outcome.features, experiment.settings));
    }
  }
  regimes = refinement.filled();
  return chunks;
}

RunReport Run::execute() {
  const Experiment& experiment = ensemble_.experiment();
  const Identity identity(experiment, backend().name == "reference");
  if (cluster_ != nullptr && cluster_->rank() != 0) {
    assist(*cluster_, simulator_, identity.hash());
    return {};
  }
  using Existing = ResultFolder::Existing;
  const ResultFolder folder(options_.output,
                            options_.resume      ? Existing::Keep
                            : options_.overwrite ? Existing::Overwrite
                                                 : Existing::Refuse,
                            files_read(experiment));
  const bool resuming = folder.has_run();
  Json manifest = resuming ? resumed_manifest(folder, identity) : fresh_manifest(identity);
  const ChunkStore store(folder.path(), manifest["experiment_hash"]);
  // A finished shard keeps its chunks for the merge, and may have to redo a damaged one.
  if (manifest["status"] == "finished" && plan_.shards == 1) {
    if (cluster_ != nullptr) coordinate(*cluster_, simulator_, identity.hash(), plan_, store, {}, nullptr);
    store.remove_all();
    return {{backend().name, manifest.value("members", std::uint64_t(0)),
             manifest.value("regimes", std::map<std::string, std::uint64_t>()), manifest.value("economy_steps", 0.0),
             manifest.value("simulation_seconds", 0.0)},
            {},
            {},
            "The run had already finished.\n"};
  }
  if (!resuming) {
    const auto free_bytes = double(std::filesystem::space(folder.path()).available);
    if (disk_bytes() > free_bytes)
      warn("{}: the run may need {}, and {} are free", folder.path().string(), describe_bytes(disk_bytes()),
           describe_bytes(free_bytes));
    folder.store_experiment(experiment);
    folder.store_manifest(manifest);
  }
  begun_ = true;

  std::vector<Regime> refined;
  std::uint64_t refined_chunks = 0;
  const auto count_time = [&] {
    manifest["simulation_seconds"] = manifest.value("simulation_seconds", 0.0) + simulator_.seconds();
  };
  try {
    if (refines(experiment)) {
      refined_chunks = refine(store, refined);
    } else {
      simulate(store, identity);
    }
  } catch (const Interrupted&) {
    count_time();
    folder.store_manifest(manifest);
    throw;
  }
  count_time();

  ResultWriter writer(folder, ensemble_);
  std::map<std::uint64_t, Outcome> scattered;
  for (std::uint64_t chunk = 0; chunk < refined_chunks; ++chunk) {
    for (Outcome& outcome : store.require(chunk)) scattered[outcome.member] = std::move(outcome);
  }
  for (std::uint64_t cell = 0; cell < refined.size(); ++cell)
    scattered.contains(cell) ? writer.add(scattered[cell]) : writer.add_inferred(cell, refined[cell]);
  for (const std::uint64_t chunk : refined.empty() ? plan_.own_chunks() : std::vector<std::uint64_t>()) {
    if (options_.control != nullptr && options_.control->cancel) throw Interrupted("interrupted");
    for (const Outcome& outcome : store.require(chunk)) writer.add(outcome);
  }
  manifest["ranks"] = cluster_ != nullptr ? cluster_->size() : 1;
  manifest["wall_seconds"] = stopwatch_.seconds();
  RunReport report = writer.finish(manifest);
  if (plan_.shards == 1) store.remove_all();
  return report;
}

}  // namespace firmnet
