#include "host/studies/study.hpp"

#include <algorithm>

#include "host/support/messages.hpp"

namespace firmnet {
namespace {

// A search waits for its slowest member in every round, so large groups of units are cheaper. They grow until one takes
// this long, which bounds what a kill loses.
constexpr double seconds_a_group = 10;

// A GPU is full only with all the members that it takes at once.
std::size_t first_group_for(const Simulator& simulator, const Study::Outline& outline) {
  const Backend& backend = simulator.backend();
  return std::max(
      {std::size_t(8) * std::max(backend.threads, 1), simulator.free_members(),
       backend.name == "cuda" ? simulator.batch_members() / std::max<std::size_t>(outline.members_a_unit, 1) : 0});
}

ChunkWorker worker_for(Study& study, std::size_t first_group) {
  return [&study, first_group](const std::string& hash, const ChunkSource& source, const ChunkSink& sink,
                               std::size_t most) {
    bool more = true;
    for (std::size_t group = first_group; more;) {
      std::vector<ChunkOrder> orders;
      std::vector<std::uint64_t> units;
      while (more && units.size() < std::min(group, most)) {
        std::optional<ChunkOrder> order = source();
        more = order.has_value();
        if (!order) break;
        std::ranges::copy(order->members, std::back_inserter(units));
        orders.push_back(std::move(*order));
      }
      if (units.empty()) return;
      const Stopwatch stopwatch;
      const std::vector<Outcome> outcomes = study.run(units);
      auto next = outcomes.begin();
      for (const ChunkOrder& order : orders) {
        const auto end = next + std::ptrdiff_t(order.members.size());
        sink(order.chunk, encode_chunk(hash, order.chunk, {next, end}));
        next = end;
      }
      if (stopwatch.seconds() < seconds_a_group / 2) group = 2 * units.size();
    }
  };
}

Json stage_report(const Study& study, const std::vector<Outcome>& outcomes, const ResultFolder& folder) {
  Json report = study.report(outcomes);
  write_file(folder.staged(study.outline().files[0]), to_text(report));
  study.write(folder, report);
  return report;
}

}  // namespace

Json conduct(Study& study, const RunOptions& options, const Cluster* cluster) {
  const EngineThread thread(cancel_flag_of(options.control));
  check_run_options(options);
  const Study::Outline outline = study.outline();
  if (options.output.empty() && (options.resume || options.shards > 1))
    refuse("--resume and --shard need a result folder. Add -o DIR");
  if (options.output.empty() && options.overwrite) warn("--overwrite is not used without a result folder");
  const Backend backend =
      backend_for(study.ensemble(), double(outline.units * outline.members_a_unit), options, cluster);
  backend.announce(options.control);
  const Simulator& simulator = study.begin(backend, options.control);
  if (options.output.empty()) {
    std::vector<std::uint64_t> units(outline.units);
    std::iota(units.begin(), units.end(), 0);
    if (options.control != nullptr) options.control->total += outline.units * outline.members_a_unit;
    return study.report(study.run(units));
  }

  const Assignment assignment{outline.command,
                              outline.options,
                              study.experiment(),
                              backend,
                              ChunkPlan::of(outline.units),
                              worker_for(study, first_group_for(simulator, outline)),
                              outline.members_a_unit,
                              outline.files};
  if (cluster != nullptr && cluster->rank() != 0) {
    assist_with(assignment, *cluster);
    return {};
  }
  Attempt attempt(assignment, options, cluster);
  attempt.compute();
  if (attempt.was_finished()) {
    const Path file = options.output / outline.files[0];
    Json stored = Json::parse(read_file(file), nullptr, false);
    if (!stored.is_object()) refuse("{}: is damaged. Restore it, or start again with --overwrite", file.string());
    return stored;
  }
  Json report;
  if (options.shards == 1) {
    std::vector<Outcome> outcomes;
    for (const std::uint64_t chunk : attempt.plan().own_chunks())
      std::ranges::move(attempt.store().require(chunk), std::back_inserter(outcomes));
    report = stage_report(study, outcomes, attempt.folder());
  }
  attempt.finish();
  return report;
}

Json merge(const Study& study, const Shards& shards, const Path& output, bool overwrite) {
  std::vector<Outcome> outcomes;
  shards.read(ChunkPlan::of(study.outline().units), [&](Outcome&& outcome) { outcomes.push_back(std::move(outcome)); });
  ResultFolder folder(output, shards.claim(overwrite, study.outline().files));
  store_experiment(folder, study.experiment());
  Json report = stage_report(study, outcomes, folder);
  store_manifest(folder, shards.merged_manifest());
  folder.commit();
  return report;
}

}  // namespace firmnet
