// `firmnet tipping`: the smallest kick after which an economy does not return. A unit is a member.
#include <set>

#include "host/loading/saved_states.hpp"
#include "host/support/messages.hpp"
#include "host/surveys/edge.hpp"
#include "host/surveys/tipping_report.hpp"
#include "host/text/decode.hpp"

namespace firmnet {
namespace {

struct TippingOptions {
  std::string only, among;
  double budget;
};

Experiment tipping_experiment(Experiment given) {
  require_full_model(given, "tipping");
  Experiment experiment = for_survey(std::move(given), {Use::Command::Tipping});
  settle_precision(experiment, false);
  replace_start(experiment, "random");
  for (const Axis& axis : experiment.axes) {
    for (const Column& column : axis.columns) {
      if (column.name.starts_with("shock") || column.name.starts_with("noise.") || column.name.starts_with("scenario."))
        refuse("{}: a kick is the only disturbance here, so {} changes nothing. Remove its sweep", axis.place,
               column.name);
    }
  }
  experiment.settings.shocks.clear();
  experiment.shock_places.clear();
  drop_scenario(experiment);
  experiment.texts.erase(Key::NoiseFile);
  experiment.settings.set(Key::NoiseSize, 0);
  return experiment;
}

std::vector<Lever> levers_of(const Network& network, const TippingOptions& options) {
  const std::set<int> firms = firms_among(network, options.among);
  std::vector<Lever> levers;
  for (int firm = 0; firm < network.firms(); ++firm) {
    for (const bool is_level : {false, true}) {
      if ((firms.empty() || firms.contains(firm)) && options.only != (is_level ? "price" : "level"))
        levers.push_back({firm, is_level});
    }
  }
  return levers;
}

// Each lever alone, up and then down; after those all prices, all levels and both, in each combination of signs.
class FirstDirections {
 public:
  explicit FirstDirections(const std::vector<Lever>& levers) : levers_(levers) {
    std::set<Direction> distinct;
    for (const double price : {1.0, 0.0, -1.0}) {
      for (const double level : {1.0, 0.0, -1.0}) {
        const Direction made = each(levers, [&](const Lever& lever) { return lever.is_level ? level : price; });
        if (length_of(made) > 1) distinct.insert(with_length(made, 1));
      }
    }
    together_.assign(distinct.begin(), distinct.end());
  }

  [[nodiscard]] std::size_t singles() const { return 2 * levers_.size(); }
  [[nodiscard]] std::size_t size() const { return singles() + together_.size(); }
  Direction operator()(std::size_t index) const {
    if (index >= singles()) return together_[index - singles()];
    Direction direction(levers_.size());
    direction[index / 2] = index % 2 == 0 ? 1 : -1;
    return direction;
  }

 private:
  const std::vector<Lever>& levers_;
  std::vector<Direction> together_;
};

// A row for each firm, with the log change in each of its four ways that is the first not to return.
Json firms_of(const Network& network, const std::vector<Lever>& levers, const std::vector<FatalKick>& alone,
              const Kick& kick) {
  Json rows = Json::array();
  for (std::size_t k = 0; k < 2 * levers.size(); ++k) {
    const auto [firm, is_level] = levers[k / 2];
    if (k == 0 || levers[(k - 1) / 2].firm != firm) {
      rows.push_back({{"firm", network.names[firm]},
                      {"price", kick.price[firm]},
                      {"level", kick.level[firm]},
                      {"critical", nullptr},
                      {"way", nullptr},
                      {"regime", nullptr}});
    }
    Json& row = rows.back();
    const std::string way = fmt::format("{}_{}", is_level ? "level" : "price", k % 2 == 0 ? "up" : "down");
    row[way] = alone[k].is_found() ? Json(k % 2 == 0 ? alone[k].norm : -alone[k].norm) : Json();
    if (alone[k].is_found() && !(alone[k].norm >= number_of(row["critical"])))
      row.update({{"critical", alone[k].norm}, {"way", way}, {"regime", name_of(alone[k].fate)}});
  }
  return rows;
}

class Tipping final : public Survey {
 public:
  Tipping(Experiment given, TippingOptions options)
      : Survey(tipping_experiment(std::move(given))), options_(std::move(options)) {
    if (const std::size_t levers = levers_of(*ensemble().network(0), options_).size(); levers > 2000)
      warn("{} prices and levels are each kicked alone, in about {} runs. --among and --only make that fewer", levers,
           36 * levers);
    if (ensemble().is_noisy()) warn("{}: each draw of the rules is taken at its mean", experiment().source);
  }

  [[nodiscard]] Outline outline() const override {
    return {"tipping",
            {"tipping.json", "tipping.csv", "firms.csv", SavedStates::file_name, pictures_file},
            {{"only", options_.only}, {"among", options_.among}, {"budget", options_.budget}},
            experiment().members(),
            256};
  }

  [[nodiscard]] Json report(const std::vector<Outcome>& outcomes) const override {
    Json made = report_of(outcomes);
    for (const Outcome& outcome : outcomes) {
      Json& point = made["points"].emplace_back(heading_of(outcome.member));
      point.update(findings_of(outcome));
      point.erase("paths");
      point["economy_steps"] = std::uint64_t(outcome.measures[0]);
      if (point["norm"] > 0) point["replay"] = replay_of(point, from_state(experiment(), 2 * outcome.member));
      if (!point["border"].is_null()) point["border"]["state"] = 2 * outcome.member + 1;
    }
    return made;
  }

  void write(const ResultFolder& folder, const Json& report, const std::vector<Outcome>& outcomes) const override {
    Json rows = Json::array();
    Json firms = Json::array();
    StatesWriter states(folder.staged(SavedStates::file_name));
    for (const Outcome& outcome : outcomes) {
      const Json& point = report["points"][outcome.member];
      Json& row = rows.emplace_back(row_of(point, point));
      row["border_output"] = point["border"].is_null() ? Json() : point["border"]["output"];
      row["border_at_rest"] = point["border"].is_null() ? Json() : point["border"]["at_rest"];
      for (const char* name : {"price", "level", "border"}) row.erase(name);
      for (const Json& firm : point["firms"]) firms.push_back(row_of(point, firm));
      if (!outcome.records.empty()) states.add(2 * outcome.member, {outcome.records});
      if (!outcome.state.numbers.empty()) states.add(2 * outcome.member + 1, outcome.state);
    }
    states.commit();
    write_file(folder.staged("tipping.csv"), csv_of(rows));
    write_file(folder.staged("firms.csv"), firms.empty() ? "member,replica,firm\n" : csv_of(firms));
    Page page = page_of(experiment(), "The smallest fatal kick");
    page.folded("Summary", describe_tipping(report), true);
    const auto paths = [&](std::size_t member) -> Json { return findings_of(outcomes[member])["paths"]; };
    const std::vector<Picture> pictures = tipping_pictures(ensemble(), report["points"], paths, page);
    finish_page(std::move(page), pictures, folder);
  }

 private:
  [[nodiscard]] std::size_t most_at_once() const override { return 64; }

  [[nodiscard]] Json search(std::uint64_t unit, Search& search) const override {
    Json found{{"norm", nullptr},  {"regime", nullptr}, {"price", nullptr},
               {"level", nullptr}, {"border", nullptr}, {"firms", Json::array()}};
    try {
      const Member member = ensemble().member(unit).calmed();
      if (member.economy->equilibrium().found) {
        find_kick(member, search, found);
      } else {
        found["note"] =
            fmt::format("There is nothing to return to, since {}.", member.economy->equilibrium().verdict());
      }
    } catch (const ImpossibleMember& error) {
      found.update({{"regime", name_of(Regime::Invalid)}, {"note", error.reason()}});
    }
    return found;
  }

  void find_kick(const Member& member, Search& search, Json& found) const {
    const Network& network = *member.technique().network;
    const std::vector<Lever> levers = levers_of(network, options_);
    Kicker kicker(search.trials, member, levers);
    const Outcome nudged = kicker.try_nudge();
    const Kick none = kicker.kick_of(Direction(levers.size()), 0);
    if (const Regime regime = classify(nudged.features, member.settings); regime != Regime::Competitive) {
      if (regime == Regime::Invalid) refuse_member(experiment().source, "{}", nudged.reason);
      found.update({{"regime", name_of(regime)},
                    {"note", fmt::format("After a kick of a millionth it already ends as {}.{}", name_of(regime),
                                         regime == Regime::Undecided ? " Raise run.steps." : "")}});
      if (regime != Regime::Undecided) found.update({{"norm", 0.0}, {"price", none.price}, {"level", none.level}});
      return;
    }
    const FirstDirections first(levers);
    const std::vector<FatalKick> alone = kicker.along(first.size(), first);
    const auto progress = [&](double spent) { search.reach(0.2 + 0.75 * spent); };
    progress(0);
    const std::vector<FatalKick> seeds = seeds_among(alone, first);
    if (seeds.empty()) {
      found["firms"] = firms_of(network, levers, alone, none);
      found["note"] = fmt::format("No fatal kick was found, with norms of up to {} in {} directions.",
                                  Kicker::largest_norm, first.size());
      return;
    }
    const FatalKick best = kicker.improve(seeds, options_.budget, progress);
    const Kick kick = kicker.kick_of(best.direction, best.norm);
    found.update({{"norm", best.norm},
                  {"regime", name_of(best.fate)},
                  {"was_gaining", best.was_gaining},
                  {"price", kick.price},
                  {"level", kick.level},
                  {"firms", firms_of(network, levers, alone, kick)}});
    MemberJob kicked = kicker.job_of(best.direction, best.norm);
    kicked[Macro::LastStep] = 0;
    search.kept.records = State::of(kicked, Prints::of(experiment(), member)).numbers;
    add_border(kicker, best, search, found);
  }

  // In ascending order, but that the best to all firms together is in the first race.
  static std::vector<FatalKick> seeds_among(const std::vector<FatalKick>& alone, const FirstDirections& first) {
    constexpr std::size_t most = Kicker::seeds_a_race;
    std::vector<int> order = those(range_of(0, int(alone.size())), [&](int k) { return alone[k].is_found(); });
    std::ranges::stable_sort(order, {}, [&](int k) { return alone[k].norm; });
    const auto together = std::ranges::find_if(order, [&](std::size_t k) { return k >= first.singles(); });
    if (together != order.end() && std::size_t(together - order.begin()) >= most)
      std::iter_swap(order.begin() + most - 1, together);
    order.resize(std::min(order.size(), 4 * most));
    return each(order, [&](int k) { return FatalKick{first(k), alone[k].norm, alone[k].fate}; });
  }

  static void add_border(Kicker& kicker, const FatalKick& best, Search& search, Json& found) {
    EdgeState edge = follow_border(kicker, best);
    if (!edge.outputs.empty())
      found["border"] = {{"at_rest", edge.is_at_rest}, {"output", edge.output}, {"steps", edge.outputs.size()}};
    search.kept.state = std::move(edge.state);
    const auto pictured_steps = std::size_t(std::min(kicker.patience(), 4000.0));
    const std::vector<Outcome> sides = search.trials.run(2, [&](std::size_t k) {
      const auto make = [&, k](const Member& /*own*/) {
        return recorded_for(kicker.job_of(best.direction, (k == 0 ? 1.01 : 0.99) * best.norm), double(pictured_steps),
                            {"output"});
      };
      return errand_for(kicker.member(), {make, no_further_leg});
    });
    edge.outputs.resize(std::min(edge.outputs.size(), pictured_steps));
    found["paths"]["border"] = edge.outputs;
    for (const auto& [name, side] : {std::pair("larger", 0), {"smaller", 1}}) {
      const std::vector<double>& outputs = sides[side].records;
      found["paths"][name] = std::vector(outputs.begin() + (outputs.empty() ? 0 : 1), outputs.end());
    }
  }

  TippingOptions options_;
};

std::unique_ptr<Study> tipping_study(Experiment experiment, const Json& given) {
  const TippingOptions options{given["only"], given["among"], given["budget"]};
  check_option("budget", options.budget, 0, 1e15);
  return std::make_unique<Tipping>(std::move(experiment), options);
}

}  // namespace

StudyKind tipping_kind() {
  StudyKind kind{"tipping",
                 "Find the smallest kick after which the economy does not return",
                 "mine.toml -o results/tipping --only level",
                 {{"only", "what a kick may change", "both", {"both", "price", "level"}},
                  {"among", "the firms or sectors that it may hit, with commas; all by default", ""},
                  {"budget", "economy-steps to spend at each point on kicks to several firms", 2e7}},
                 tipping_study,
                 describe_tipping};
  kind.progress_unit = "parts";
  return kind;
}

}  // namespace firmnet
