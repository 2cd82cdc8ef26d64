#include "host/surveys/survey.hpp"

#include "host/studies/stability.hpp"
#include "host/support/messages.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {

void Survey::Search::reach(double share) {
  const auto done = std::max(done_, std::uint64_t(std::min(share, 1.0) * double(parts_)));
  if (control_ != nullptr) control_->done += done - done_;
  done_ = done;
}

const Simulator& Survey::begin(const Backend& backend, Control* control) {
  control_ = control;
  simulator_ = std::make_unique<Simulator>(ensemble_, backend, control, Detail::ForLabel);
  return *simulator_;
}

// A chunk keeps the `reason` of an outcome that has measures.
std::vector<Outcome> Survey::side_by_side(std::size_t count, std::uint64_t parts,
                                          const std::function<Json(std::size_t, Search&)>& search) {
  std::vector<Outcome> outcomes(count);
  Trials::side_by_side(*simulator_, count, most_at_once(), [&](std::size_t k, Trials& trials) {
    Search own(trials, outcomes[k], control_, parts);
    outcomes[k].reason = search(k, own).dump(-1, ' ', false, Json::error_handler_t::replace);
    outcomes[k].measures = {trials.economy_steps()};
    own.reach(1);
  });
  return outcomes;
}

std::vector<Outcome> Survey::run(const std::vector<std::uint64_t>& units) {
  std::vector<Outcome> outcomes = side_by_side(units.size(), outline().members_a_unit,
                                               [&](std::size_t k, Search& own) { return search(units[k], own); });
  for (std::size_t k = 0; k < units.size(); ++k) outcomes[k].member = units[k];
  return outcomes;
}

std::vector<Outcome> Survey::finale(std::size_t count, const std::function<void(std::size_t, Trials&)>& search) {
  if (control_ != nullptr) control_->total += count;
  return side_by_side(count, 1, [&](std::size_t k, Search& own) {
    search(k, own.trials);
    return Json();
  });
}

Json Survey::report_of(const std::vector<Outcome>& outcomes) {
  double steps = 0;
  for (const Outcome& outcome : outcomes) steps += outcome.measures.at(0);
  return {{"points", Json::array()}, {"economy_steps", std::uint64_t(steps)}};
}

Json Survey::heading_of(std::uint64_t member) const {
  return {{"point", point_of(ensemble_.experiment(), member)},
          {"replica", ensemble_.experiment().replica_of(member)},
          {"member", member}};
}

Experiment for_survey(Experiment experiment, const Use& use) {
  warn_of_unused(experiment, use);
  drop_recording(experiment);
  experiment.settings.set(Key::Lyapunov, 0);
  if (use.command != Use::Command::Border) {
    if (experiment.swept(Key::CalmSteps) != nullptr)
      refuse("{}: this command does not use run.calm_steps. Remove its sweep", experiment.place(Key::CalmSteps));
    experiment.settings.numbers[std::size_t(Key::CalmSteps)] = {};
    experiment.places.erase(Key::CalmSteps);
  }
  return experiment;
}

void settle_precision(Experiment& experiment, bool is_f32_allowed) {
  const std::string precision = experiment.text(Key::Precision);
  if (precision == "f64" || (precision == "f32" && is_f32_allowed)) return;
  warn("{}: this command cannot use the precision {}, and runs in f64", experiment.place(Key::Precision), precision);
  experiment.texts[Key::Precision] = "f64";
}

void require_full_model(const Experiment& experiment, const char* command) {
  if (experiment.is_naive())
    refuse("{}: firmnet {} is for the full model. Use model.kind = \"full\"", experiment.place(Key::ModelKind),
           command);
}

void check_option(const std::string& name, double value, double least, double most) {
  if (!(value >= least && value <= most)) refuse("--{} {}: is out of range. Give {} to {}", name, value, least, most);
}

Json row_of(const Json& point, const Json& rest) {
  Json row{{"member", point["member"]}, {"replica", point["replica"]}};
  row.update(point["point"]);
  for (const auto& cell : rest.items()) {
    if (cell.key() != "point") row[cell.key()] = cell.value();
  }
  return row;
}

std::string place_of(const Json& point, bool has_replicas) {
  std::vector<std::string> parts;
  for (const auto& key : point["point"].items()) {
    const Json& value = key.value();
    parts.push_back(key.key() + " = " +
                    (value.is_number() ? fmt::format("{:.4g}", number_of(value)) : value.get<std::string>()));
  }
  if (has_replicas) parts.push_back("replica " + point["replica"].dump());
  return printable(list_of(parts, 4));
}

std::string brief(const Json& number) { return number.is_null() ? "-" : fmt::format("{:.3g}", number_of(number)); }

Strands strands_of(const Experiment& experiment, const Json& points) {
  Strands strands;
  std::size_t longest = 1;
  for (const Axis& axis : experiment.axes) {
    const Column& column = axis.columns[0];
    if (axis.columns.size() > 1 || !column.is_numeric() || !points[0]["point"].contains(column.name) ||
        axis.size() <= longest)
      continue;
    std::tie(strands.key, strands.is_log, longest) = std::tuple(column.name, axis.scale == "log", axis.size());
  }
  if (strands.key.empty()) return strands;
  std::map<std::string, std::size_t> known;
  for (const Json& point : points) {
    Json others{{"point", point["point"]}, {"replica", point["replica"]}};
    others["point"].erase(strands.key);
    const auto [found, is_new] = known.try_emplace(others.dump(), strands.all.size());
    if (is_new) strands.all.push_back({place_of(others, experiment.settings[Key::Replicas] > 1), {}, {}});
    // JSON has inf as text.
    if (!point["point"][strands.key].is_number()) continue;
    Strand& strand = strands.all[found->second];
    const double x = point["point"][strands.key];
    const auto at = std::ranges::upper_bound(strand.x, x) - strand.x.begin();
    strand.x.insert(strand.x.begin() + at, x);
    strand.points.insert(strand.points.begin() + at, &point);
  }
  return strands;
}

void name_the_undrawn(Page& page, const std::vector<std::string>& places) {
  if (places.size() <= most_panels_of_a_survey) return;
  const auto rest = each(std::span(places).subspan(most_panels_of_a_survey),
                         [](const std::string& place) { return "(" + place + ")"; });
  page.paragraph(
      fmt::format("The first {} are drawn. The tables also have {}.", most_panels_of_a_survey, list_of(rest)));
}

std::string replay_of(const Json& point, const std::vector<std::string>& overrides) {
  std::string command = "firmnet run experiment.toml -o replay --overwrite --member " + point["member"].dump();
  for (const std::string& assignment : overrides) command += " --set " + shell_word(assignment);
  return command + " --set record.series=price";
}

std::vector<std::string> from_state(const Experiment& experiment, std::uint64_t state) {
  std::vector<std::string> overrides{"start.kind=saved", "start.from=.", fmt::format("start.member={}", state)};
  for (const Key key : {Key::StartSize, Key::StartPrice, Key::StartLevel}) {
    if (experiment.asks_for(key)) overrides.push_back(fmt::format("{}={}", info(key).name, info(key).number));
  }
  return overrides;
}

double variable_of(const MemberJob& job, const std::string& name) {
  const auto& variables = job.program->variables;
  const auto found = std::ranges::find(variables, name + "[-1]", &kernels::Program::Variable::name);
  return job.of_rule(variables.at(found - variables.begin()).row)[0];
}

void check_formula(Experiment experiment, const std::string& formula, const std::string& place) {
  experiment.texts[Key::Until] = formula;
  experiment.places[Key::Until] = place;
  const WarningCollector given_later;
  const Ensemble checked(read_inputs(std::move(experiment)));
}

void add_rule(Experiment& experiment, const std::string& name, const std::string& formula, const std::string& place) {
  experiment.rules[name] = {formula, {place, true}};
}

}  // namespace firmnet
