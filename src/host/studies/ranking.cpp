// `firmnet rank`: hits each sector in turn, as the experiment's one [[shock]] says; without one, z falls by 10% for 10
// steps. The sectors come in descending order of their loss: the output, or what --loss names.
#include <algorithm>
#include <utility>

#include "host/ensemble/rest_accounts.hpp"
#include "host/ensemble/unused.hpp"
#include "host/loading/inputs.hpp"
#include "host/scenario/cautions.hpp"
#include "host/studies/path_loss.hpp"
#include "host/studies/ranking_report.hpp"
#include "host/studies/registry.hpp"
#include "host/studies/thresholds.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

constexpr int halvings = 6;

struct RankOptions {
  bool search;       // for the smallest shock with no return
  bool by_sector;    // hit all the firms of a sector together
  std::string loss;  // a formula; empty for output
  std::string among;
  int largest;  // 0 for all

  // For run.json, which lists only those that are not the default.
  [[nodiscard]] Json json() const {
    Json stored;
    if (!search) stored["search"] = false;
    if (by_sector) stored["by"] = "sector";
    if (!loss.empty()) stored["loss"] = loss;
    if (!among.empty()) stored["among"] = among;
    if (largest != 0) stored["largest"] = largest;
    return stored;
  }
};

void settle_shock(Shock& shock, const std::string& place, double steps) {
  if (!hits_firms(shock.target))
    refuse("{}: {} belongs to no sector. Use the key z, capacity or theta", place,
           shock_target_names()[std::size_t(shock.target)]);
  const auto replace = [&](const std::string& name, double& value, double otherwise, const char* why) {
    const std::string given = shock.places && shock.places->contains(name) ? shock.places->at(name) : "";
    if (given.starts_with("--")) refuse("{}: {}. Give another {}, such as {}", given, why, name, otherwise);
    if (!given.empty()) warn("{}: {}, so shock.{} is taken as {}", given, why, name, otherwise);
    value = otherwise;
  };
  if (shock.size == 0) replace("size", shock.size, -0.1, "a shock of size 0 ranks nothing");
  if (shock.size > 0 && shock.target == kernels::ShockTarget::Capacity)
    refuse("{}: spare capacity changes nothing. Give a size below 0, such as -0.5", place);
  if (std::isinf(shock.duration))
    replace("duration", shock.duration, 10,
            "a ranking asks whether the economy returns, which needs a shock that ends");
  if (shock.start + shock.duration > steps) {
    refuse(
        "{}: the shock lasts from step {} to {}, and the run ends at step {}, so no return can be seen. Raise "
        "run.steps",
        place, shock.start, shock.start + shock.duration - 1, steps);
  }
  if (!shock.is_everyone()) {
    warn("{}: a ranking hits every sector in turn, so the {} in shock.firms are not used. --among gives a shortlist",
         place, shock.firms.size() + shock.sectors.size() + shock.regions.size());
  }
  static_cast<Choice&>(shock) = {};
}

Experiment ranking_experiment(Experiment experiment, const std::string& loss) {
  Settings& settings = experiment.settings;
  if (experiment.is_naive())
    refuse("{}: the naive model takes no scheduled shocks. Use model.kind = \"full\"",
           experiment.place(Key::ModelKind));
  if (experiment.largest(Key::NoiseSize) > 0)
    refuse("{}: a noisy economy never comes back to rest. Set noise.size = 0", experiment.place(Key::NoiseSize));
  if (settings.shocks.size() > 1)
    refuse("{}: a ranking repeats one shock for each sector. Keep one", experiment.shock_places[1]);
  if (!experiment.axes.empty() || settings[Key::Replicas] > 1) {
    warn("a ranking is of one economy, so {} sweeps and {} further replicas are left out; --set chooses the parameters",
         experiment.axes.size(), settings[Key::Replicas] - 1);
  }
  experiment.axes.clear();
  settings.set(Key::Replicas, 1);
  if (settings.shocks.empty()) {
    settings.shocks.emplace_back();
    experiment.shock_places.push_back(experiment.source);
  }
  settle_shock(settings.shocks[0], experiment.shock_places[0], settings[Key::Steps]);
  experiment.shocks_firms_in_turn = true;
  warn_of_unused(experiment, {Use::Command::Rank});
  drop_scenario(experiment);
  // Starting at rest makes every loss the shock's own.
  replace_start(experiment, "random");
  for (const Key key : {Key::StartSize, Key::StartPrice, Key::StartLevel}) settings.set(key, 0);
  drop_recording(experiment);
  PathLoss::prepare(experiment, loss);
  return experiment;
}

// Refuses an economy that does not rest. Returns whether the run is long enough to see it return.
bool require_stable(Simulator& simulator) {
  constexpr double nudge = 1e-6;
  const Experiment& experiment = simulator.ensemble().experiment();
  auto nudged = std::make_shared<Settings>(experiment.settings);
  nudged->shocks.clear();
  nudged->set(Key::StartSize, nudge);
  const Outcome outcome = simulator.run({{0, nudged}})[0];
  const Regime regime = classify(outcome.features, experiment.settings);
  if (regime == Regime::Invalid) refuse("{}: {}", experiment.source, outcome.reason);
  if (regime == Regime::Competitive) return true;
  if (regime == Regime::Undecided && outcome.features[Feature::MaxDistance] < 100 * nudge) return false;
  const char* advice = experiment.is_calibrated() && !experiment.is_open_economy()
                           ? "For a real economy, add --set include=open_economy --set model.cover=15. Or choose"
                       : experiment.text(Key::NetworkKind) == "edges"
                           ? "If its weights are money, calibrate them with --set network.kind=flows. If not, choose"
                           : "Choose";
  refuse(
      "{}: with no shock at all this economy ends as \"{}\", so no sector can be blamed. {} model.speed and "
      "model.sigma from the competitive part of its phase diagram",
      experiment.source, name_of(regime), advice);
}

// What is hit together.
struct Unit {
  std::string name, description;
  std::vector<int> firms;
  double share = 0;  // of output
};

std::vector<Unit> units_of(const Member& member, bool by_sector) {
  const Network& network = *member.technique().network;
  const std::vector<double> sizes = output_shares(member);
  if (by_sector && network.sectors.empty())
    refuse(
        "--by sector: the network has no sectors. Add the column \"sector\" to network.firms_file, or leave --by out");
  std::vector<Unit> units;
  std::vector<std::size_t> unit_of;
  const std::vector<int> first = network.sector_numbers();
  for (int firm = 0; firm < network.firms(); ++firm) {
    const bool shares = by_sector && !network.sectors[firm].empty();
    unit_of.push_back(shares && first[firm] < firm ? unit_of[first[firm]] : units.size());
    if (unit_of.back() == units.size()) {
      units.push_back(shares ? Unit{network.sectors[firm], network.sectors[firm], {}}
                             : Unit{network.names[firm],
                                    (network.descriptions.empty() ? network.names : network.descriptions)[firm],
                                    {}});
    }
    units[unit_of.back()].firms.push_back(firm);
    units[unit_of.back()].share += sizes[firm];
  }
  return units;
}

// Those with a firm that --among names, and then the largest of them, in the network's order.
std::vector<Unit> shortlist(std::vector<Unit> units, const Network& network, const RankOptions& options) {
  if (options.largest < 0) refuse("--largest {}: is negative. Give how many to rank", options.largest);
  if (const std::set<int> named = firms_among(network, options.among); !named.empty())
    std::erase_if(units, [&](const Unit& unit) {
      return std::ranges::none_of(unit.firms, [&](int firm) { return named.contains(firm); });
    });
  if (options.largest == 0 || std::size_t(options.largest) >= units.size()) return units;
  std::ranges::stable_sort(units, std::greater(), &Unit::share);
  units.resize(options.largest);
  std::ranges::sort(units, {}, [](const Unit& unit) { return unit.firms[0]; });
  return units;
}

// A unit is a sector: the experiment's shock to it, and the search for the smallest with no return.
class Ranking final : public Study {
 public:
  Ranking(Experiment given, const RankOptions& options)
      : options_(options),
        ensemble_(read_inputs(ranking_experiment(std::move(given), options.loss))),
        units_(units_of(ensemble_.member(0), options.by_sector)),
        all_units_(units_.size()),
        ladder_(ensemble_.experiment().settings.shocks[0].size < 0
                    ? std::vector{0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99}
                    : std::vector{0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0}) {
    units_ = shortlist(std::move(units_), *ensemble_.network(0), options);
    if (!options.loss.empty()) path_loss_.emplace(ensemble_);
    for (const std::string& note : assumptions_of(ensemble_)) warn("{}: {}", ensemble_.experiment().source, note);
  }

  [[nodiscard]] Outline outline() const override {
    return {"rank",
            {"ranking.json", "ranking.csv", pictures_file},
            options_.json(),
            units_.size(),
            options_.search ? ladder_.size() + halvings : 1};
  }
  [[nodiscard]] const Experiment& experiment() const override { return ensemble_.experiment(); }
  [[nodiscard]] const Ensemble& ensemble() const override { return ensemble_; }

  const Simulator& begin(const Backend& backend, Control* control) override {
    control_ = control;
    simulator_ = std::make_unique<Simulator>(ensemble_, backend, control);
    searches_ = require_stable(*simulator_) && options_.search;
    if (options_.search && !searches_) {
      warn(
          "{}: {} steps are too few to see this economy return, so no critical shock is searched for. Raise run.steps, "
          "or add --no-search",
          experiment().place(Key::Steps), experiment().settings[Key::Steps]);
    }
    if (path_loss_) path_loss_->run_unshocked(*simulator_);
    return *simulator_;
  }

  std::vector<Outcome> run(const std::vector<std::uint64_t>& firms) override {
    const Shock& shock = experiment().settings.shocks[0];
    const auto hit = [&](std::size_t search, double size) {
      auto settings = std::make_shared<Settings>(experiment().settings);
      settings->shocks[0].found = std::make_shared<std::vector<int>>(units_[firms[search]].firms);
      settings->shocks[0].size = std::copysign(size, shock.size);
      return Request{0, settings};
    };
    // Losses add up over the whole run.
    const auto whole_hit = [&](std::size_t search) {
      auto settings = std::make_shared<Settings>(*hit(search, std::abs(shock.size)).settings);
      settings->set(Key::Quick, 0);
      return path_loss_ ? path_loss_->follow(*settings) : Request{0, settings};
    };
    Passengers hits;
    for (std::size_t search = 0; search < firms.size(); ++search) hits.requests.push_back(whole_hit(search));
    std::vector<Threshold> thresholds(firms.size(), {not_a_number});
    if (searches_) {
      Trials trials(*simulator_);
      thresholds = ThresholdSearch{firms.size(), ladder_, halvings, hit, control_, &hits}.run(trials);
    } else {
      hits.outcomes.resize(firms.size());
      Trials(*simulator_)
          .run(
              firms.size(), [&](std::size_t search) { return hits.requests[search]; },
              [&](std::size_t search, Outcome&& outcome) {
                hits.outcomes[search] = std::move(outcome);
                if (control_ != nullptr) control_->done += outline().members_a_unit;
              });
    }
    for (std::size_t search = 0; search < firms.size(); ++search) {
      hits.outcomes[search].member = firms[search];
      std::vector<double>& records = hits.outcomes[search].records;
      records.resize(path_loss_ ? 3 : 0, not_a_number);
      const std::vector<double> threshold = thresholds[search].numbers();
      records.insert(records.begin(), threshold.begin(), threshold.end());
    }
    return std::move(hits.outcomes);
  }

  [[nodiscard]] Json report(const std::vector<Outcome>& outcomes) const override;
  void write(const ResultFolder& folder, const Json& ranking, const std::vector<Outcome>& /*outcomes*/) const override {
    write_ranking(folder, experiment(), ranking);
  }

 private:
  RankOptions options_;
  Ensemble ensemble_;
  std::vector<Unit> units_;
  std::size_t all_units_;
  std::optional<PathLoss> path_loss_;
  bool searches_ = false;
  std::vector<double> ladder_;
  std::unique_ptr<Simulator> simulator_;
  Control* control_ = nullptr;
};

Json Ranking::report(const std::vector<Outcome>& outcomes) const {
  const Shock& shock = experiment().settings.shocks[0];
  // After the threshold's.
  constexpr std::size_t changes_at = 3;
  // A change that is not known follows a collapse, and so comes first.
  const auto damage = [&](int firm) {
    if (!path_loss_) return std::fmax(outcomes[firm].features[Feature::CumulativeLoss], -infinity);
    return std::fmin(std::abs(outcomes[firm].records.at(changes_at)), infinity);
  };
  std::vector<int> order = range_of(0, int(units_.size()));
  std::ranges::stable_sort(order, std::greater(), damage);
  Json ranking{
      {"shock", {{"key", experiment().name_of(shock.target)}, {"size", shock.size}, {"duration", shock.duration}}},
      {"sectors", Json::array()}};
  if (path_loss_) ranking["loss"] = options_.loss;
  if (units_.size() < all_units_) {
    ranking["shortlist"] =
        fmt::format("Only {} of the {} were hit, with {:.3g}% of output. A small one may cost more than any of them.",
                    units_.size(), all_units_, 100 * sum(each(units_, &Unit::share)));
  }
  for (const int firm : order) {
    const Features& features = outcomes[firm].features;
    const Threshold threshold = Threshold::of(outcomes[firm].records);
    const Regime regime = classify(features, experiment().settings);
    const LargeLoss large{"The loss from " + units_[firm].description, features[Feature::CumulativeLoss],
                          features[Feature::DirectLoss], regime};
    if (!ranking.contains("note") && dwarfs(large.loss, large.direct_loss))
      ranking["note"] = explain_loss(experiment(), large);
    ranking["sectors"].push_back({{"rank", ranking["sectors"].size() + 1},
                                  {"firm", units_[firm].name},
                                  {"description", units_[firm].description},
                                  {"output_share", units_[firm].share},
                                  {"regime", name_of(regime)},
                                  {"peak_loss", features[Feature::PeakLoss]},
                                  {"cumulative_loss", features[Feature::CumulativeLoss]},
                                  {"recovery_time", features[Feature::RecoveryTime]},
                                  {"survived_shock", std::copysign(threshold.returns, shock.size)},
                                  {"critical_shock", std::copysign(threshold.fails, shock.size)},
                                  {"critical_regime", std::isnan(threshold.fails) ? "" : name_of(threshold.fate)},
                                  {"direct_loss", features[Feature::DirectLoss]}});
    std::size_t next = changes_at;
    for (const char* column : {"total_change", "peak_change", "last_change"}) {
      if (path_loss_) ranking["sectors"].back()[column] = outcomes[firm].records.at(next++);
    }
  }
  if (const auto open = std::ranges::count(ranking["sectors"], "undecided",
                                           [](const Json& row) { return row["critical_regime"].get<std::string>(); });
      open > 0)
    ranking["too_short"] = fmt::format(
        "For {} of them the critical shock is only the smallest whose end is undecided. Raise run.steps to see if the "
        "economy returns.",
        open);
  return ranking;
}

std::unique_ptr<Study> ranking_study(Experiment experiment, const Json& options) {
  return std::make_unique<Ranking>(
      std::move(experiment),
      RankOptions{options["search"], options["by"] == "sector", options["loss"], options["among"], options["largest"]});
}

// A table or an edge list is read as inspect reads it.
Experiment experiment_or_table(const Source& source) {
  if (source.file.empty() || locate_experiment(source.file).extension() == ".toml") return load_experiment(source);
  const std::string text =
      fmt::format("[network]\nkind = \"file\"\nfile = {}\n[model]\nspeed = 0.3\n", toml_string(source.file.string()));
  require_file(source.file);
  return parse_experiment(text, source.file.string(), "", source.overrides);
}

}  // namespace

StudyKind rank_kind() {
  return {"rank",
          "Hit each sector in turn, and rank them by the damage",
          "use_table.csv -o results/rank --key capacity --size=-0.5 --set model.cover=15",
          {{"search", "skip the search for each one's critical shock", true},
           {"by", "hit each firm, or all the firms of each sector", "firm", {"firm", "sector"}},
           {"loss", "rank by the change in this name or formula, such as consumer_prices, and not by output", ""},
           {"among", "only these firms, sectors or regions, between commas", ""},
           {"largest", "only so many, by their output", 0}},
          ranking_study,
          describe_ranking,
          {{"key", "shock.key", "what is hit: z, the default, capacity, theta, or a parameter of the rules", "KEY"},
           {"size", "shock.size", "the shock; -0.1 by default", "NUMBER"},
           {"duration", "shock.duration", "its steps; 10 by default", "STEPS"}},
          experiment_or_table,
          "an experiment, or a table or edge list to run at speed 0.3",
          "members",
          true};
}

}  // namespace firmnet
