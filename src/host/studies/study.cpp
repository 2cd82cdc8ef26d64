#include "host/studies/study.hpp"

#include <algorithm>
#include <sstream>

#include "host/run/estimate.hpp"
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/grid.hpp"
#include "host/text/numbers.hpp"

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

Json stage_report(Study& study, std::vector<Outcome> outcomes, const ResultFolder& folder) {
  study.conclude(outcomes);
  Json report = study.report(outcomes);
  write_file(folder.staged(study.outline().files[0]), to_text(report));
  study.write(folder, report, outcomes);
  return report;
}

}  // namespace

void drop_recording(Experiment& experiment) {
  for (const Key key : {Key::Series, Key::Measures, Key::RecordMembers}) experiment.lists.erase(key);
  for (const Key key : {Key::Aggregates, Key::Refine, Key::SaveStates}) experiment.settings.set(key, 0);
  experiment.texts.erase(Key::Until);
  experiment.settings.numbers[std::size_t(Key::Member)] = {};
}

void replace_start(Experiment& experiment, const std::string& kind) {
  for (Axis& axis : experiment.axes)
    std::erase_if(axis.columns, [](const Column& column) { return column.name.starts_with("start."); });
  std::erase_if(experiment.axes, [](const Axis& axis) { return axis.columns.empty(); });
  for (const Key key : {Key::StartSize, Key::StartPrice, Key::StartLevel, Key::StartTarget})
    experiment.settings.numbers[std::size_t(key)] = Settings().setting(key);
  experiment.texts[Key::StartKind] = kind;
  experiment.texts.erase(Key::StartFrom);
}

std::set<int> firms_among(const Network& network, const std::string& among) {
  const Directory directory(network);
  const char separator = has(among, '\n') || has(network.names, among) || has(network.sectors, among) ? '\n' : ',';
  std::set<int> firms;
  std::istringstream names(among);
  for (std::string name; std::getline(names, name, separator);) {
    const FirmSet named = directory.firms("--among", std::string(trimmed(name)));
    firms.insert(named->begin(), named->end());
  }
  return firms;
}

void drop_scenario(Experiment& experiment) {
  experiment.scenario = nullptr;
  experiment.observed = nullptr;
  for (const Key key : {Key::ScenarioFile, Key::ObservedFile, Key::GroupsFile}) experiment.texts.erase(key);
}

Page page_of(const Experiment& experiment, const std::string& title) {
  return Page(experiment.text(Key::Title).empty() ? title : experiment.text(Key::Title));
}

void finish_page(Page page, const std::vector<Picture>& pictures, const ResultFolder& folder) {
  std::vector<std::string> svgs;
  Json stored = Json::array();
  for (const Picture& picture : pictures) {
    svgs.push_back(to_svg(picture));
    stored.push_back(to_json(picture));
  }
  page.figures(svgs);
  page.folded("Experiment", read_file(folder.latest("experiment.toml")));
  write_file(folder.staged("report.html"), page.html());
  write_file(folder.staged(pictures_file), stored.dump(-1, ' ', false, Json::error_handler_t::replace));
}

std::string csv_of(const Json& rows) {
  std::vector<std::string> names;
  for (const Json& row : rows) {
    for (const auto& cell : row.items()) {
      if (!cell.value().is_structured() && !has(names, cell.key())) names.push_back(cell.key());
    }
  }
  std::string text = fmt::format("{}\n", fmt::join(each(names, csv_text), ","));
  for (const Json& row : rows) {
    for (const std::string& name : names) {
      const Json cell = row.value(name, Json());
      if (cell.is_string()) text += csv_text(cell.get<std::string>());
      if (cell.is_boolean()) text += cell.get<bool>() ? '1' : '0';
      if (cell.is_number()) append_number(text, cell.get<double>());
      text += &name == &names.back() ? '\n' : ',';
    }
  }
  return text;
}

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
    std::vector<Outcome> outcomes = study.run(units);
    study.conclude(outcomes);
    return study.report(outcomes);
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
    report = stage_report(study, std::move(outcomes), attempt.folder());
  }
  attempt.finish();
  return report;
}

Json estimate_of(const Study& study, const RunOptions& options) {
  check_run_options(options);
  const Study::Outline outline = study.outline();
  ChunkPlan plan = ChunkPlan::of(outline.units);
  std::tie(plan.shard, plan.shards) = std::pair(options.shard, options.shards);
  Simulator simulator(study.ensemble(),
                      backend_for(study.ensemble(), double(outline.units * outline.members_a_unit), options, nullptr),
                      options.control);
  return estimate_of(simulator, nullptr, plan.own_members() * outline.members_a_unit, plan.own_chunks().size(),
                     1500 * double(plan.own_members()));
}

Json merge(Study& study, const Shards& shards, const Path& output, bool overwrite) {
  std::vector<Outcome> outcomes;
  shards.read(ChunkPlan::of(study.outline().units),
              [&](std::vector<Outcome> chunk) { std::ranges::move(chunk, std::back_inserter(outcomes)); });
  ResultFolder folder(output, shards.claim(overwrite, study.outline().files));
  store_experiment(folder, study.experiment());
  const bool was_reference = shards.model().manifest.value("backend", "") == "reference";
  if (study.has_finale()) study.begin(choose_backend({was_reference ? "reference" : "cpu"}), nullptr);
  Json report = stage_report(study, std::move(outcomes), folder);
  store_manifest(folder, shards.merged_manifest());
  folder.commit();
  return report;
}

}  // namespace firmnet
