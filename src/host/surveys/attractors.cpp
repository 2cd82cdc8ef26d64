// `firmnet attractors`: groups many starts by where they end, and follows each attractor along the sweeps. A unit is a
// block of one point's starts. The grouping needs them all, and is the finale.
#include <set>

#include "host/loading/saved_states.hpp"
#include "host/network/draws.hpp"
#include "host/support/messages.hpp"
#include "host/surveys/attractors_report.hpp"
#include "host/surveys/catalogue.hpp"

namespace firmnet {
namespace {

constexpr std::uint64_t block_of_starts = 32;
constexpr int usual_starts = 200;
// A continuum of attractors would otherwise be followed for ever.
constexpr std::size_t most_followed = 32;

Experiment attractors_experiment(Experiment experiment, int starts) {
  require_full_model(experiment, "attractors");
  const bool is_map = starts == 0 && std::ranges::any_of(experiment.axes, sweeps_starts);
  if (!is_map && (experiment.text(Key::StartKind) != "random" || std::ranges::any_of(experiment.axes, sweeps_starts))) {
    warn("{}: the starts are random, so start.kind and any sweeps of the start are not used{}", experiment.source,
         starts > 0 && std::ranges::any_of(experiment.axes, sweeps_starts) ? ". For a map of those, leave --starts out"
                                                                           : "");
    std::erase_if(experiment.axes, sweeps_starts);
    if (experiment.text(Key::StartKind) != "random") replace_start(experiment, "random");
  }
  // The default of a run keeps to the equilibrium's own neighbourhood.
  if (experiment.text(Key::StartKind) == "random" && !experiment.settings.given(Key::StartSize) &&
      experiment.swept(Key::StartSize) == nullptr)
    experiment.settings.set(Key::StartSize, 0.5);
  experiment = for_survey(std::move(experiment), {.command = Use::Command::Attractors, .start = true});
  settle_precision(experiment, false);
  return experiment;
}

Json share_of(std::size_t count, std::size_t total) {
  const Interval interval = share_interval(double(count), double(total));
  return {{"share", double(count) / double(total)}, {"low", interval.low}, {"high", interval.high}, {"starts", count}};
}

// Where an attractor's state ends at a neighbouring point.
struct Passage {
  std::size_t from, to;
  int attractor, end = Catalogue::unresolved;
};

class Attractors final : public Survey {
 public:
  Attractors(Experiment given, int starts)
      : Survey(attractors_experiment(std::move(given), starts)),
        starts_(starts),
        plan_(experiment(), starts > 0 ? starts : usual_starts),
        blocks_((plan_.starts() + block_of_starts - 1) / block_of_starts) {
    if (double(plan_.points.size()) * double(plan_.starts()) > 2e7)
      refuse("{}: {} points of {} starts are over the limit of 2e7 in all. Use fewer", experiment().source,
             plan_.points.size(), plan_.starts());
  }

  [[nodiscard]] Outline outline() const override {
    return {"attractors",
            {"attractors.json", "attractors.csv", "starts.csv", SavedStates::file_name, pictures_file},
            {{"starts", starts_}},
            plan_.points.size() * blocks_,
            std::min(block_of_starts, plan_.starts())};
  }

  [[nodiscard]] bool has_finale() const override { return true; }

  void conclude(std::vector<Outcome>& outcomes) override {
    catalogues_.assign(plan_.points.size(), {});
    passages_.clear();
    std::vector<Outcome> more = finale(catalogues_.size(), [&](std::size_t point, Trials& trials) {
      survey_point(point, std::span(outcomes).subspan(point * blocks_, blocks_), trials);
    });
    for (std::vector<std::size_t> followed(catalogues_.size()); cross(followed, more);) {
    }
    find_branches();
    std::ranges::move(more, std::back_inserter(outcomes));
  }

  [[nodiscard]] Json report(const std::vector<Outcome>& outcomes) const override {
    Json made = report_of(outcomes);
    made["starts_are"] = !plan_.start_axes.empty() ? "starts, from the sweeps of the start"
                         : experiment().swept(Key::StartSize) != nullptr
                             ? "random starts"
                             : fmt::format("random starts of size {}", experiment().settings[Key::StartSize]);
    std::uint64_t states = 0;
    for (std::size_t point = 0; point < catalogues_.size(); ++point)
      made["points"].push_back(describe_point(point, states));
    for (const Passage& passage : passages_) {
      const int from = rank_of(passage.from, passage.attractor);
      const int to = rank_of(passage.to, passage.end);
      if (from < 0 || to < 0) continue;
      Json& attractor = made["points"][passage.from]["attractors"][from];
      if (attractor["branch"] != made["points"][passage.to]["attractors"][to]["branch"])
        attractor["jumps"].push_back({{"member", plan_.points[passage.to]}, {"attractor", to}});
    }
    return made;
  }

  void write(const ResultFolder& folder, const Json& report, const std::vector<Outcome>& /*outcomes*/) const override {
    Json rows = Json::array();
    StatesWriter states(folder.staged(SavedStates::file_name));
    AtomicFile starts(folder.staged("starts.csv"));
    starts.write("member,replica" + sweep_header(experiment()) + ",start,attractor,regime\n");
    const SweepCells cells(experiment());
    for (std::size_t index = 0; index < catalogues_.size(); ++index) {
      const Json& point = report["points"][index];
      const Catalogue& catalogue = catalogues_[index];
      for (const Json& attractor : point["attractors"]) {
        rows.push_back(row_of(point, attractor));
        if (!attractor["state"].is_null())
          states.add(attractor["state"],
                     catalogue.attractors[orders_[index][attractor["attractor"]]].examples[0].state);
      }
      Json& rest = rows.emplace_back(row_of(point, {{"regime", "unresolved"}}));
      for (const char* name : {"share", "low", "high", "starts"}) rest[name] = point["unresolved"][name];
      if (rest["starts"] == 0) rows.erase(rows.size() - 1);
      const std::vector<int> ends = ends_at(index);
      for (std::uint64_t start = 0; start < ends.size(); ++start) {
        const std::uint64_t member = plan_.request(index, start).member;
        std::string row = fmt::format("{},{}", member, experiment().replica_of(member));
        cells.append(row, member);
        starts.write(fmt::format("{},{},{},{}\n", row, start, ends[start] < 0 ? "" : std::to_string(ends[start]),
                                 name_of(catalogue.starts[start].regime)));
      }
    }
    states.commit();
    starts.commit();
    write_file(folder.staged("attractors.csv"), csv_of(rows));
    Page page = page_of(experiment(), "Attractors");
    page.folded("Summary", describe_attractors(report), report["points"].size() == 1);
    const std::vector<Picture> pictures = attractor_pictures(
        experiment(), plan_, report, [&](std::size_t point) { return ends_at(point); }, page);
    finish_page(std::move(page), pictures, folder);
  }

 private:
  [[nodiscard]] Json search(std::uint64_t unit, Search& search) const override {
    std::vector<TraceOrigin> origins;
    const std::uint64_t first = unit % blocks_ * block_of_starts;
    for (std::uint64_t start = first; start < std::min(first + block_of_starts, plan_.starts()); ++start)
      origins.push_back({plan_.request(unit / blocks_, start)});
    for (const Trace& found : trace(search.trials, origins)) found.store(search.kept.records);
    return {};
  }

  // States are too large to keep for every start, but the same start gives the same bits again.
  void survey_point(std::size_t point, std::span<const Outcome> blocks, Trials& trials) {
    constexpr std::size_t states_of_a_wanderer = 4;
    Catalogue& catalogue = catalogues_[point];
    std::vector<Trace> traces;
    for (const Outcome& block : blocks) {
      for (std::size_t at = 0; at < block.records.size(); at += Trace::stored_numbers)
        traces.push_back(Trace::of(std::span(block.records).subspan(at, Trace::stored_numbers)));
    }
    catalogue.place_starts(std::move(traces));
    std::map<int, std::size_t> chosen;
    std::vector<TraceOrigin> origins;
    std::vector<Trace*> examples;
    for (const bool is_sharp : {true, false}) {
      for (std::size_t start = 0; start < catalogue.starts.size(); ++start) {
        const Trace& own = catalogue.starts[start];
        const int number = catalogue.settled(catalogue.of_starts[start]);
        if (number < 0 || own.kind == Trace::Kind::Collapse || own.is_sharp != is_sharp) continue;
        std::vector<Trace>& known = catalogue.attractors[number].examples;
        if (chosen[number] == std::min(known.size(), own.wanders() ? states_of_a_wanderer : 1)) continue;
        origins.push_back({plan_.request(point, start)});
        examples.push_back(&known[chosen[number]++]);
      }
    }
    // A basin may be too small for any start.
    const std::optional<State> at_rest = equilibrium_of(point);
    if (at_rest) origins.push_back({plan_.request(point, 0), &*at_rest});
    std::vector<Trace> again = trace(trials, origins);
    for (std::size_t k = 0; k < examples.size(); ++k) *examples[k] = std::move(again[k]);
    if (at_rest && again.back().kind != Trace::Kind::Collapse) catalogue.place(std::move(again.back()), "equilibrium");
    catalogue.test(trials, plan_.request(point, 0), catalogue.in_order());
  }

  [[nodiscard]] std::optional<State> equilibrium_of(std::size_t point) const {
    try {
      const Member member = ensemble().member(plan_.points[point]).calmed();
      if (!member.economy->equilibrium().found) return std::nullopt;
      // The rules' variables start from it too, and must not sit on an unstable point either.
      Draws draws(member.key, for_searches);
      const auto nudges = [&] {
        return each(range_of(0, member.firms()), [&](int /*firm*/) { return 1e-6 * draws.normal(); });
      };
      return State::of(make_job(member, kicked_start(member, {nudges(), nudges()})), Prints::of(experiment(), member));
    } catch (const ImpossibleMember&) {
      return std::nullopt;
    }
  }

  // Takes each attractor that is new since the last call to the neighbouring points. Returns whether there was any.
  bool cross(std::vector<std::size_t>& followed, std::vector<Outcome>& work) {
    std::map<std::size_t, std::vector<std::pair<Passage, State>>> arriving;
    for (std::size_t point = 0; point < catalogues_.size(); ++point) {
      const Catalogue& catalogue = catalogues_[point];
      for (std::size_t& number = followed[point]; number < std::min(catalogue.attractors.size(), most_followed);
           ++number) {
        const Trace& first = catalogue.attractors[number].examples[0];
        if (catalogue.settled(int(number)) != int(number) || first.kind == Trace::Kind::Collapse) continue;
        for (const std::size_t to : plan_.neighbours_of(point))
          arriving[to].push_back({{point, to, int(number)}, first.state});
      }
    }
    std::vector<std::vector<std::pair<Passage, State>>*> lists;
    for (auto& entry : arriving) lists.push_back(&entry.second);
    const auto arrive = [&](std::size_t index, Trials& trials) {
      auto& list = *lists[index];
      Catalogue& catalogue = catalogues_[list[0].first.to];
      const Request point = plan_.request(list[0].first.to, 0);
      std::vector<Trace> ends = trace(trials, each(list, [&](const auto& own) {
                                        return TraceOrigin{point, &own.second};
                                      }));
      const int known = int(catalogue.attractors.size());
      for (std::size_t k = 0; k < list.size(); ++k)
        list[k].first.end = catalogue.place(std::move(ends[k]), "neighbour");
      catalogue.test(trials, point, those(catalogue.in_order(), [&](int number) { return number >= known; }));
    };
    std::ranges::move(finale(lists.size(), arrive), std::back_inserter(work));
    for (const auto* list : lists)
      std::ranges::copy(each(*list, [](const auto& own) { return own.first; }), std::back_inserter(passages_));
    return !lists.empty();
  }

  // Two are on one branch if each becomes the other, and their regime is the same.
  void find_branches() {
    using Place = std::pair<std::size_t, int>;
    orders_ = each(catalogues_, &Catalogue::in_order);
    const auto trace_at = [&](Place place) -> const Trace& {
      return catalogues_[place.first].attractors[place.second].examples[0];
    };
    std::set<std::pair<Place, Place>> becomes;
    for (const Passage& passage : passages_) {
      const Place from{passage.from, catalogues_[passage.from].settled(passage.attractor)};
      const Place to{passage.to, catalogues_[passage.to].settled(passage.end)};
      if (from.second >= 0 && to.second >= 0 && trace_at(from).regime == trace_at(to).regime) becomes.emplace(from, to);
    }
    int branches = 0;
    int of_collapse = -1;
    for (std::size_t point = 0; point < catalogues_.size(); ++point) {
      for (const int number : orders_[point]) {
        if (catalogues_[point].attractors[number].branch >= 0) continue;
        const bool is_collapse = trace_at({point, number}).kind == Trace::Kind::Collapse;
        if (is_collapse && of_collapse < 0) of_collapse = branches++;
        const int branch = is_collapse ? of_collapse : branches++;
        for (std::vector<Place> open{{point, number}}; !open.empty();) {
          const Place place = open.back();
          open.pop_back();
          if (std::exchange(catalogues_[place.first].attractors[place.second].branch, branch) >= 0) continue;
          for (auto next = becomes.lower_bound({place, {0, 0}}); next != becomes.end() && next->first == place;
               ++next) {
            if (becomes.contains({next->second, place})) open.push_back(next->second);
          }
        }
      }
    }
  }

  // Its place in the report, or -1.
  [[nodiscard]] int rank_of(std::size_t point, int number) const {
    const auto found = std::ranges::find(orders_[point], catalogues_[point].settled(number));
    return found == orders_[point].end() ? -1 : int(found - orders_[point].begin());
  }

  [[nodiscard]] std::vector<int> ends_at(std::size_t point) const {
    return each(catalogues_[point].of_starts, [&](int number) { return rank_of(point, number); });
  }

  [[nodiscard]] Json heading_at(std::size_t point) const {
    Json heading = heading_of(plan_.points[point]);
    for (const int axis : plan_.start_axes) {
      for (const Column& column : experiment().axes[axis].columns) heading["point"].erase(column.name);
    }
    return heading;
  }

  [[nodiscard]] Json describe_point(std::size_t index, std::uint64_t& states) const {
    const Catalogue& catalogue = catalogues_[index];
    const std::vector<int> ends = ends_at(index);
    std::vector<std::vector<const Trace*>> members(orders_[index].size());
    std::map<std::string, std::size_t> reasons{{"undecided", 0}, {"passing", 0}, {"invalid", 0}};
    for (std::size_t start = 0; start < ends.size(); ++start) {
      const Trace& own = catalogue.starts[start];
      if (ends[start] >= 0) members[ends[start]].push_back(&own);
      if (ends[start] < 0)
        ++reasons[catalogue.of_starts[start] >= 0 ? "passing"
                  : own.regime == Regime::Invalid ? "invalid"
                                                  : "undecided"];
    }
    Json point = heading_at(index);
    point["starts"] = ends.size();
    point["attractors"] = Json::array();
    for (std::size_t rank = 0; rank < members.size(); ++rank) {
      const Attractor& attractor = catalogue.attractors[orders_[index][rank]];
      Json& made = point["attractors"].emplace_back(Json{{"attractor", rank}, {"branch", attractor.branch}});
      made.update(describe_attractor(attractor, members[rank], ends.size()));
      made["state"] = attractor.examples[0].kind == Trace::Kind::Collapse ? Json() : Json(states++);
      if (!made["state"].is_null()) made["replay"] = replay_from(index, made["state"]);
      made["jumps"] = Json::array();
    }
    point["unresolved"] = share_of(std::ranges::count(ends, -1), ends.size());
    point["unresolved"].update(reasons);
    if (!plan_.start_axes.empty())
      point["uncertainty_exponent"] =
          uncertainty_exponent(ends, each(plan_.start_axes, [&](int axis) { return experiment().axes[axis].size(); }));
    return point;
  }

  // A saved start takes none of the keys that shift a start, and --set ends their sweeps, which renumbers the members.
  [[nodiscard]] Json replay_from(std::size_t point, std::uint64_t state) const {
    std::uint64_t member = experiment().replica_of(plan_.points[point]);
    const std::vector<std::size_t> at = experiment().coordinates(plan_.points[point]);
    for (std::size_t index = 0; index < at.size(); ++index) {
      const Axis& axis = experiment().axes[index];
      const bool ends = std::ranges::any_of(axis.columns, [](const Column& column) {
        return column.key == Key::StartSize || column.key == Key::StartPrice || column.key == Key::StartLevel;
      });
      if (ends && !axis.file.empty()) return {};
      if (!ends) member = member * axis.size() + at[index];
    }
    if (experiment().asks_for(Key::StartTarget)) return {};
    return replay_of({{"member", member}}, from_state(experiment(), state));
  }

  static Json describe_attractor(const Attractor& attractor, std::vector<const Trace*> members, std::size_t starts) {
    const Trace& first = attractor.examples[0];
    Json made{
        {"regime", name_of(first.regime)}, {"pattern", ""}, {"period", first.period > 0 ? Json(first.period) : Json()}};
    made.update(share_of(members.size(), starts));
    // Each wanderer's window is a sample of it.
    if (!first.wanders() || members.empty()) members = {&first};
    const double output = sum(each(members, &Trace::output)) / double(members.size());
    if (is_depressed(first.regime, output)) made["pattern"] = "depressed";
    if (first.regime == Regime::Undecided) made["pattern"] = "other_rest";
    const auto known = [](double value) { return std::isnan(value) ? Json() : Json(value); };
    made.update({{"output", known(output)},
                 {"lowest_output", known(std::ranges::min(each(members, &Trace::lowest)))},
                 {"highest_output", known(std::ranges::max(each(members, &Trace::highest)))},
                 {"found_from", attractor.found_from},
                 {"tested", attractor.tested},
                 {"escaped", attractor.escaped}});
    return made;
  }

  int starts_;
  StartPlan plan_;
  std::uint64_t blocks_;
  std::vector<Catalogue> catalogues_;
  std::vector<std::vector<int>> orders_;
  std::vector<Passage> passages_;
};

std::unique_ptr<Study> attractors_study(Experiment experiment, const Json& given) {
  check_option("starts", given["starts"], 0, 1e7);
  return std::make_unique<Attractors>(std::move(experiment), given["starts"]);
}

}  // namespace

StudyKind attractors_kind() {
  return {
      "attractors",
      "Group many starts by where they end, and follow those ends along the sweeps",
      "mine.toml --starts 200 -o results/attractors",
      {{"starts", "random starts a point. 0 takes the cells of the sweeps of the start, or if there are none 200", 0}},
      attractors_study,
      describe_attractors};
}

}  // namespace firmnet
