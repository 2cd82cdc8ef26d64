#include "host/studies/ranking.hpp"

#include <algorithm>
#include <utility>

#include "host/report/page.hpp"
#include "host/results/folder.hpp"
#include "host/studies/thresholds.hpp"
#include "host/support/messages.hpp"
#include "host/text/grid.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

Experiment ranking_experiment(Experiment experiment) {
  Settings& settings = experiment.settings;
  if (experiment.is_naive())
    refuse("{}: the naive model takes no scheduled shocks. Use model.kind = \"full\"",
           experiment.place(Key::ModelKind));
  if (experiment.largest(Key::NoiseSize) > 0)
    refuse("{}: a noisy economy never comes back to rest. Set noise.size = 0", experiment.place(Key::NoiseSize));
  if (settings.shocks.size() > 1)
    refuse("{}: a ranking repeats one shock for each sector. Keep one", experiment.shock_places[1]);
  if (!experiment.axes.empty() || settings[Key::Replicas] > 1)
    warn("a ranking is of one economy, so sweeps and replicas are left out; --set chooses the parameters");
  experiment.axes.clear();
  settings.set(Key::Replicas, 1);
  if (settings.shocks.empty()) {
    settings.shocks.emplace_back();
    experiment.shock_places.push_back(experiment.source);
  }
  Shock& shock = settings.shocks[0];
  if (shock.target == kernels::ShockTarget::LabourScale)
    refuse("{}: labour supply belongs to no sector. Use key = \"z\" or \"theta\"", experiment.shock_places[0]);
  if (shock.size == 0) shock.size = -0.1;
  if (std::isinf(shock.duration)) shock.duration = 10;
  shock.firms.clear();
  // Starting at rest makes every loss the shock's own.
  experiment.texts[Key::StartKind] = "random";
  experiment.texts.erase(Key::StartFrom);
  for (const Key key :
       {Key::StartSize, Key::StartPrice, Key::StartLevel, Key::Aggregates, Key::Refine, Key::SaveStates})
    settings.set(key, 0);
  settings.numbers[std::size_t(Key::StartTarget)] = {};
  experiment.lists.erase(Key::Series);
  return experiment;
}

void require_stable(Simulator& simulator) {
  const Experiment& experiment = simulator.ensemble().experiment();
  auto nudged = std::make_shared<Settings>(experiment.settings);
  nudged->shocks.clear();
  nudged->set(Key::StartSize, 1e-6);
  const Regime regime = classify(simulator.run({{0, nudged}})[0].features, experiment.settings);
  if (regime == Regime::Competitive) return;
  refuse(
      "{}: with no shock at all this economy ends as \"{}\", so no sector can be blamed. Choose model.speed and "
      "model.sigma from the competitive part of its phase diagram",
      experiment.source, name_of(regime));
}

std::string ranking_csv(const Json& sectors) {
  std::string text;
  for (const auto& column : sectors[0].items()) text += (text.empty() ? "" : ",") + column.key();
  for (const Json& sector : sectors) {
    char separator = '\n';
    for (const Json& value : sector)
      text += std::exchange(separator, ',') +
              (value.is_string() ? csv_text(value.get<std::string>()) : format_number(value.get<double>()));
  }
  return text + '\n';
}

BarChart fragility_chart(const Json& ranking) {
  BarChart chart{"Smallest shock with no return", "% of " + ranking["shock"]["key"].get<std::string>(), {}};
  for (const Json& sector : ranking["sectors"]) {
    const double size = 100 * std::abs(sector["critical_shock"].get<double>());
    if (std::isnan(size)) continue;
    const std::string fate = sector["critical_regime"];
    const std::vector<Swatch> legend = regime_legend();
    chart.bars.push_back({sector["description"], size, fmt::format("{:.3g}%, {}", size, fate),
                          std::ranges::find(legend, fate, &Swatch::name)->colour});
  }
  std::ranges::stable_sort(chart.bars, {}, &Bar::value);
  chart.bars.resize(std::min<std::size_t>(chart.bars.size(), 120));
  return chart;
}

void write_ranking(const ResultFolder& folder, const Experiment& experiment, const Json& ranking) {
  folder.store_experiment(experiment);
  write_file(folder / "ranking.csv", ranking_csv(ranking["sectors"]));
  const Shock& shock = experiment.settings.shocks[0];
  Page page(experiment.text(Key::Title).empty() ? "Critical sectors" : experiment.text(Key::Title));
  page.paragraph(fmt::format(
      "Each of {} sectors in turn has its {} changed by {:.3g}% for {} steps. ranking.csv has every figure.",
      ranking["sectors"].size(), shock_target_names()[std::size_t(shock.target)], 100 * shock.size, shock.duration));
  const BarChart fragility = fragility_chart(ranking);
  page.figures({to_svg(loss_chart(ranking))});
  page.paragraph(fragility.bars.empty()
                     ? "The economy returns from the largest shock tried, whichever sector it hits."
                     : "The economy returns from the largest shock tried to any sector that is not listed below.");
  if (!fragility.bars.empty()) page.figures({to_svg(fragility)});
  page.folded("Experiment", read_file(folder / "experiment.toml"));
  write_file(folder / "report.html", page.html());
}

}  // namespace

Json rank_sectors(Experiment given, const RankOptions& options) {
  const Ensemble ensemble(ranking_experiment(std::move(given)));
  const Experiment& experiment = ensemble.experiment();
  const std::vector<double> ladder = experiment.settings.shocks[0].size < 0
                                         ? std::vector{0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99}
                                         : std::vector{0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0};
  const Workload workload = Workload::of(ensemble, double(ladder.size() + 1) * ensemble.network(0)->firms());
  Simulator simulator(ensemble, choose_backend(options.machine, workload), options.control);
  simulator.backend().announce(options.control);
  require_stable(simulator);
  std::optional<ResultFolder> folder;
  if (!options.output.empty())
    folder.emplace(options.output,
                   options.overwrite ? ResultFolder::Existing::Overwrite : ResultFolder::Existing::Refuse,
                   files_read(experiment));

  const Member rest = ensemble.member(0);
  const Network& network = *rest.technique().network;
  const Shock& shock = experiment.settings.shocks[0];
  const auto hit = [&](std::size_t firm, double size) {
    auto settings = std::make_shared<Settings>(experiment.settings);
    settings->shocks[0].firms = {network.names[firm]};
    settings->shocks[0].size = std::copysign(size, shock.size);
    return Request{0, settings};
  };
  Passengers hits;
  std::vector<double> revenue;
  for (int firm = 0; firm < network.firms(); ++firm) {
    hits.requests.push_back(hit(firm, std::abs(shock.size)));
    revenue.push_back(rest.economy->equilibrium().price[firm] * rest.economy->z[firm] *
                      rest.economy->equilibrium().level[firm]);
  }
  const double total_revenue = sum(revenue);
  const std::vector<Threshold> thresholds =
      find_thresholds(simulator, network.firms(), ladder, 6, hit, options.control, &hits);
  const std::vector<Outcome>& outcomes = hits.outcomes;

  std::vector<int> order(network.firms());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](int firm) { return outcomes[firm].features[Feature::CumulativeLoss]; });
  Json ranking{
      {"shock",
       {{"key", shock_target_names()[std::size_t(shock.target)]}, {"size", shock.size}, {"duration", shock.duration}}},
      {"sectors", Json::array()}};
  for (const int firm : order) {
    const Features& features = outcomes[firm].features;
    const Threshold& threshold = thresholds[firm];
    ranking["sectors"].push_back(
        {{"rank", ranking["sectors"].size() + 1},
         {"firm", network.names[firm]},
         {"description", (network.descriptions.empty() ? network.names : network.descriptions)[firm]},
         {"output_share", revenue[firm] / total_revenue},
         {"regime", name_of(classify(features, experiment.settings))},
         {"peak_loss", features[Feature::PeakLoss]},
         {"cumulative_loss", features[Feature::CumulativeLoss]},
         {"recovery_time", features[Feature::RecoveryTime]},
         {"survived_shock", std::copysign(threshold.returns, shock.size)},
         {"critical_shock", std::copysign(threshold.fails, shock.size)},
         {"critical_regime", std::isnan(threshold.fails) ? "" : name_of(threshold.fate)}});
  }
  if (folder) write_ranking(*folder, experiment, ranking);
  return ranking;
}

BarChart loss_chart(const Json& ranking) {
  BarChart chart{"Output lost when a sector is hit", "steps of equilibrium output", {}};
  for (const Json& sector : ranking["sectors"]) {
    const bool returns = sector["regime"] == "competitive";
    const std::string outcome = returns ? fmt::format("peak {:.2g}%", 100 * sector["peak_loss"].get<double>())
                                        : sector["regime"].get<std::string>();
    if (chart.bars.size() < 120) {
      chart.bars.push_back({sector["description"], sector["cumulative_loss"],
                            fmt::format("{:.3g}, {}", sector["cumulative_loss"].get<double>(), outcome),
                            series_colour(returns ? 0 : 1)});
    }
  }
  return chart;
}

Experiment experiment_or_table(const Source& source) {
  if (source.file.empty() || locate_experiment(source.file).extension() == ".toml") return load_experiment(source);
  const std::string text =
      fmt::format("[network]\nkind = \"table\"\nfile = {}\n[model]\nspeed = 0.3\n", toml_string(source.file.string()));
  require_file(source.file);
  return parse_experiment(text, source.file.string(), "", source.overrides);
}

}  // namespace firmnet
