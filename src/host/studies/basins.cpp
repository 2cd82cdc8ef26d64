#include "host/studies/basins.hpp"

#include <algorithm>

#include "host/studies/stability.hpp"
#include "host/studies/thresholds.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

constexpr std::array moved_parts{"price", "level", "both"};
constexpr int rungs = 21;

Experiment with_start(Experiment experiment, const std::string& kind) {
  std::erase_if(experiment.axes, [](const Axis& axis) { return axis.columns[0].name.starts_with("start."); });
  for (const Key key : {Key::StartSize, Key::StartPrice, Key::StartLevel, Key::StartTarget})
    experiment.settings.numbers[std::size_t(key)] = Settings().setting(key);
  experiment.texts[Key::StartKind] = kind;
  experiment.texts.erase(Key::StartFrom);
  experiment.lists.erase(Key::Series);
  experiment.lists.erase(Key::RecordMembers);
  for (const Key key : {Key::Aggregates, Key::Refine, Key::SaveStates}) experiment.settings.set(key, 0);
  return experiment;
}

// A downward push of size s divides by 1 + s, so that the search can come as close to -1 as it needs.
void add_reach(const Experiment& experiment, const Backend& backend, Control* control, Json& points) {
  const Ensemble ensemble(with_start(experiment, experiment.text(Key::StartKind) == "mixed" ? "mixed" : "uniform"));
  const bool by_sign =
      ensemble.experiment().text(Key::StartKind) == "mixed" && experiment.text(Key::StartReversal) == "sign";
  std::vector<double> ladder;
  for (int rung = 0; rung < rungs; ++rung) ladder.push_back(std::pow(10, rung / 2.0 - 4));
  const auto change = [&](std::size_t search, double size) {
    return search % 2 == 1 ? -size / (1 + size) : by_sign ? size / (1 + size) : size;
  };
  const auto push = [&](std::size_t search, double size) {
    const std::uint64_t member = search / 6;
    auto settings = std::make_shared<Settings>(ensemble.experiment().settings_of(member));
    if (search / 2 % 3 != 1) settings->set(Key::StartPrice, change(search, size));
    if (search / 2 % 3 != 0) settings->set(Key::StartLevel, change(search, size));
    return Request{member, settings};
  };
  Simulator simulator(ensemble, backend, control);
  const std::vector<Threshold> thresholds = find_thresholds(simulator, 6 * points.size(), ladder, 8, push, control);
  for (std::size_t search = 0; search < thresholds.size(); ++search) {
    const Threshold& found = thresholds[search];
    points[search / 6]["reach"][moved_parts[search / 2 % 3]][search % 2 == 0 ? "up" : "down"] = {
        {"returns", change(search, found.returns) + 0.0},
        {"fails", change(search, found.fails)},
        {"fate", std::isnan(found.fails) ? Json() : Json(name_of(found.fate))}};
  }
}

Json fractions_of(const std::map<Regime, double>& counts, double size, int starts) {
  Json result{{"size", size}, {"starts", starts}};
  double entropy = 0;
  for (const auto& [regime, count] : counts) {
    const Interval interval = share_interval(count, starts);
    result["regimes"][name_of(regime)] = {{"share", count / starts}, {"low", interval.low}, {"high", interval.high}};
    entropy -= count > 0 ? count / starts * std::log(count / starts) : 0;
  }
  result["entropy"] = entropy + 0.0;
  return result;
}

// Every start of every size and point runs in one call.
void add_fractions(Simulator& simulator, const BasinOptions& options, Json& points) {
  const Experiment& experiment = simulator.ensemble().experiment();
  const std::size_t sizes = options.sizes.size();
  std::vector<std::map<Regime, double>> counts(points.size() * sizes, {{Regime::Competitive, 0}});
  std::uint64_t next = 0;
  const auto source = [&]() -> std::optional<Request> {
    const std::uint64_t group = next / options.starts;
    if (group == counts.size()) return std::nullopt;
    auto settings = std::make_shared<Settings>(experiment.settings_of(group / sizes));
    settings->set(Key::StartSize, options.sizes[group % sizes]);
    settings->set(Key::StartDraw, double(next++ % options.starts));
    return Request{group / sizes, settings};
  };
  simulator.run(source, [&](std::uint64_t position, Outcome&& outcome) {
    ++counts[position / options.starts][classify(outcome.features, experiment.settings)];
    if (options.control != nullptr) ++options.control->done;
  });
  for (Json& point : points) point["fractions"] = Json::array();
  for (std::size_t group = 0; group < counts.size(); ++group)
    points[group / sizes]["fractions"].push_back(
        fractions_of(counts[group], options.sizes[group % sizes], options.starts));
}

std::string describe_reach(const Json& reach) {
  const double returns = reach["returns"];
  const std::string size = returns < -0.999 ? fmt::format("{:+.8g}", returns) : fmt::format("{:+.3g}", returns);
  return reach["fate"].is_null() ? size + ", the most tried"
                                 : fmt::format("{}, then {}", size, reach["fate"].get<std::string>());
}

}  // namespace

Json basins(Experiment experiment, const BasinOptions& options) {
  if (options.starts < 1 || options.starts > 1'000'000)
    refuse("--starts {}: is out of range. Give 1 to 1000000", options.starts);
  for (const double size : options.sizes) check_value("--sizes", info(Key::StartSize), size);
  if (experiment.largest(Key::NoiseSize) > 0)
    refuse("{}: a noisy economy never comes back to rest. Set noise.size = 0", experiment.place(Key::NoiseSize));
  const Ensemble ensemble(with_start(experiment, "random"));
  const double members_a_point = std::max(double(options.sizes.size()) * options.starts, 6.0 * rungs);
  const Backend backend =
      choose_backend(options.machine, Workload::of(ensemble, members_a_point * double(ensemble.experiment().points())));
  backend.announce(options.control);
  Json points = Json::array();
  for (std::uint64_t member = 0; member < ensemble.experiment().points(); ++member) {
    const Member own = ensemble.member(member);
    if (!own.economy->equilibrium().found)
      refuse("{}: point {} has no equilibrium to return to. Raise model.epsilon", experiment.source, member);
    points.push_back({{"point", point_of(ensemble.experiment(), member)}});
  }
  if (options.control != nullptr) options.control->total += points.size() * options.sizes.size() * options.starts;
  add_reach(experiment, backend, options.control, points);
  Simulator simulator(ensemble, backend, options.control);
  add_fractions(simulator, options, points);
  return {{"points", points}};
}

std::string describe_basins(const Json& report) {
  std::string text;
  for (const Json& point : report["points"]) {
    if (!point["point"].empty()) text += printable(point["point"].dump()) + "\n";
    text += fmt::format("  {:<14}{:<32}{}\n", "returns from", "up", "down");
    for (const char* part : moved_parts)
      text += fmt::format("  {:<14}{:<32}{}\n", part, describe_reach(point["reach"][part]["up"]),
                          describe_reach(point["reach"][part]["down"]));
    for (const Json& fractions : point["fractions"]) {
      text += fmt::format("  random starts of size {}:", fractions["size"].dump());
      for (const auto& regime : fractions["regimes"].items()) {
        const auto percent = [&](const char* name) { return 100 * regime.value()[name].get<double>(); };
        text += fmt::format(" {} {:.0f}% ({:.0f} to {:.0f});", regime.key(), percent("share"), percent("low"),
                            percent("high"));
      }
      text += fmt::format(" entropy {:.2f}\n", fractions["entropy"].get<double>());
    }
  }
  return text;
}

}  // namespace firmnet
