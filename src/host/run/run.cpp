#include "host/run/run.hpp"

#include <algorithm>

#include "host/ensemble/unused.hpp"
#include "host/loading/inputs.hpp"
#include "host/run/estimate.hpp"
#include "host/run/refined_run.hpp"
#include "host/scenario/cautions.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

bool refines(const Experiment& experiment) {
  return experiment.settings.on(Key::Refine) && !experiment.settings.given(Key::Member);
}

}  // namespace

Run::Run(Experiment experiment, RunOptions options, const Cluster* cluster)
    : options_(std::move(options)),
      cluster_(cluster),
      ensemble_(ready_for_accounts(read_inputs(as_resumed(std::move(experiment), options_)))),
      accountant_(ensemble_),
      plan_(ChunkPlan::of(ensemble_)),
      simulator_(ensemble_, backend_for(ensemble_, double(plan_.members), options_, cluster), options_.control) {
  check_carried_names(ensemble_.experiment());
  check_series_format(ensemble_.experiment());
  check_run_options(options_);
  warn_of_unused(ensemble_.experiment(), {Use::Command::Run});
  for (const std::string& note : assumptions_of(ensemble_)) warn("{}: {}", ensemble_.experiment().source, note);
  // A run that has begun is finished, with its impossible members marked.
  if (!options_.resume || !std::filesystem::exists(options_.output / "run.json")) check_corners(ensemble_);
  if (refines(ensemble_.experiment()) && (options_.shards > 1 || cluster != nullptr)) {
    refuse("{}: refinement chooses members by the results of others, so it cannot be split. Run it as one process",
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
  const bool as_text = experiment.text(Key::Format) == "csv" || experiment.series().empty();
  return members * (850 + state) + recorded * recorded_bytes(experiment, network->firms()) * (as_text ? 4.5 : 2);
}

Json Run::estimate() {
  return estimate_of(simulator_, &accountant_, plan_.own_members(), plan_.own_chunks().size(), disk_bytes());
}

RunReport Run::execute() {
  const EngineThread thread(cancel_flag_of(options_.control));
  const Experiment& experiment = ensemble_.experiment();
  const ChunkWorker worker = [&](const std::string& hash, const ChunkSource& source, const ChunkSink& sink,
                                 std::size_t most) {
    run_chunks(simulator_, accountant_, hash, source, sink, options_.control, most);
  };
  const Assignment assignment{"run", {}, experiment, backend(), plan_, worker};
  if (cluster_ != nullptr && cluster_->rank() != 0) {
    assist_with(assignment, *cluster_);
    return {};
  }
  Attempt attempt(assignment, options_, cluster_);
  Json& manifest = attempt.manifest;
  plan_ = attempt.plan();
  if (attempt.was_finished()) {
    attempt.compute();
    return {{backend().name, manifest.value("members", std::uint64_t(0)),
             manifest.value("regimes", std::map<std::string, std::uint64_t>()), manifest.value("economy_steps", 0.0),
             manifest.value("simulation_seconds", 0.0)},
            {},
            {},
            "The run had already finished.\n"};
  }
  const auto free_bytes = double(std::filesystem::space(options_.output).available);
  if (manifest["resumed"] == 0 && disk_bytes() > free_bytes) {
    warn("{}: the run may need {}, and {} are free", options_.output.string(), describe_bytes(disk_bytes()),
         describe_bytes(free_bytes));
  }

  const ChunkStore store = attempt.store();
  RefinedMap refined;
  const auto count_time = [&] {
    manifest["simulation_seconds"] = manifest.value("simulation_seconds", 0.0) + simulator_.seconds();
  };
  try {
    if (refines(experiment)) {
      refined = run_refined(simulator_, accountant_, store, plan_.chunk_size, options_.control);
    } else {
      attempt.compute();
    }
  } catch (const Interrupted&) {
    count_time();
    attempt.save_manifest();
    throw;
  }
  count_time();

  ResultWriter writer(attempt.folder(), ensemble_, plan_.shards == 1 ? accountant_.plan() : nullptr);
  const auto read = [&](std::uint64_t chunk) {
    std::vector<Outcome> outcomes = store.require(chunk);
    if (plan_.shards == 1) accountant_.complete(outcomes);
    return outcomes;
  };
  std::map<std::uint64_t, Outcome> scattered;
  for (std::uint64_t chunk = 0; chunk < refined.chunks; ++chunk) {
    for (Outcome& outcome : read(chunk)) scattered[outcome.member] = std::move(outcome);
  }
  for (std::uint64_t cell = 0; cell < refined.regimes.size(); ++cell)
    scattered.contains(cell) ? writer.add(scattered[cell]) : writer.add_inferred(cell, refined.regimes[cell]);
  const std::vector<std::uint64_t> chunks = refined.regimes.empty() ? plan_.own_chunks() : std::vector<std::uint64_t>();
  writer.add_all(
      chunks.size(), [&](std::size_t k) { return read(chunks[k]); }, backend().threads);
  RunReport report = writer.finish(manifest, backend().threads);
  report.text += simulator_.advice_on_precision();
  attempt.finish();
  return report;
}

}  // namespace firmnet
