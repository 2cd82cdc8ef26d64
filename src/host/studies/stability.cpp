#include "host/studies/stability.hpp"

#include <set>
#include <sstream>

#include "host/analysis/cone.hpp"
#include "host/ensemble/possible.hpp"
#include "host/ensemble/rest.hpp"
#include "host/ensemble/unused.hpp"
#include "host/naive/linear.hpp"
#include "host/results/stored_run.hpp"
#include "host/support/installation.hpp"
#include "host/support/messages.hpp"
#include "host/text/numbers.hpp"
#include "kernels/parallel.hpp"

namespace firmnet {
namespace {

Cone named_cone(const Ensemble& ensemble, const Member& member, const std::string& name) {
  if (name == "no_shortage") return Cone::without_shortage(member);
  if (name == "start") {
    const Job job = make_job(ensemble, member);
    return {member, Cone::direction_of(member, job, job.rows())};
  }
  std::istringstream text(name);
  std::array<double, 3> parts{};
  char comma = 0;
  if (!(text >> parts[0] >> comma >> parts[1] >> comma >> parts[2]) || !text.eof()) {
    refuse(
        "--cone {}: is not a cone. Give no_shortage, start, or the changes of prices, levels and targets, such as "
        "-1,-1,0",
        name);
  }
  return {member, Cone::uniform_direction(member, parts[0], parts[1], parts[2])};
}

Json pairs_of(const std::vector<Complex>& values) {
  Json pairs = Json::array();
  for (const Complex value : values) pairs.push_back({value.real(), value.imag()});
  return pairs;
}

// `margin` is how far the first eigenvalue lies from the border of stability.
Json accuracy_of(const Spectrum& spectrum, std::size_t shown, double margin) {
  std::size_t doubtful = 0;
  for (std::size_t k = 0; k < shown; ++k) doubtful += spectrum.is_ill_conditioned(k) ? 1 : 0;
  if (doubtful > 0) {
    warn(
        "{} of these {} eigenvalues are ill-conditioned: rounding alone moves them by up to {:.1g}, and the first by "
        "{:.1g}{}",
        doubtful, shown, *std::max_element(spectrum.errors.begin(), spectrum.errors.begin() + std::ptrdiff_t(shown)),
        spectrum.errors[0], std::abs(margin) < 3 * spectrum.errors[0] ? ", so stability itself is in doubt" : "");
  }
  return {{"method", spectrum.method},
          {"residual", spectrum.residual},
          {"errors", Vector(spectrum.errors.begin(), spectrum.errors.begin() + std::ptrdiff_t(shown))},
          {"ill_conditioned", doubtful > 0}};
}

Json shortages_json(const Shortages& shortages) {
  return {
      {"short_goods", shortages.short_goods()}, {"labour_short", shortages.labour}, {"budget_short", shortages.budget}};
}

void write_matrix(const Path& file, const SparseMatrix& matrix) {
  std::map<std::pair<int, int>, double> entries;
  for (const SparseMatrix::Entry& entry : matrix.entries) entries[{entry.row(), entry.col()}] += entry.value();
  std::string text =
      fmt::format("%%MatrixMarket matrix coordinate real general\n{0} {0} {1}\n", matrix.size, entries.size());
  for (const auto& [at, value] : entries) text += fmt::format("{} {} {}\n", at.first + 1, at.second + 1, value);
  stop_if_cancelled();
  write_new_file(file, text);
}

Json of_full_model(const Ensemble& ensemble, const Member& member, const StabilityOptions& options) {
  if (!member.economy->equilibrium().found) {
    refuse("{}: stability is of an equilibrium, and {}. Raise model.epsilon or model.productivity",
           ensemble.experiment().source, member.economy->equilibrium().verdict());
  }
  if (member.makes_money())
    refuse("{}: with interest on savings no point is at rest. Set model.interest = 0",
           ensemble.experiment().place(Key::Interest));
  if (const Rest rest(member); !rest.holds())
    refuse("{}: {}, so it has no stability. Make each rule give the usual value there", ensemble.experiment().source,
           rest.complaint());
  const Cone cone = named_cone(ensemble, member, options.cone);
  const Spectrum spectrum = cone.spectrum(std::max(options.eigenvalues, 4));
  const int shown = std::min(options.eigenvalues, int(spectrum.values.size()));
  const std::vector<Complex> eigenvalues(spectrum.values.begin(), spectrum.values.begin() + shown);
  const double radius = std::abs(eigenvalues[0]);
  Json report{{"model", "full"},
              {"spectral_radius", radius},
              {"stable", radius < 1},
              {"relaxation_time", radius < 1 ? -1 / std::log(radius) : not_a_number},
              {"dimension", cone.size()},
              {"cone", shortages_json(cone.shortages())},
              {"eigenvalues", pairs_of(eigenvalues)},
              {"accuracy", accuracy_of(spectrum, shown, radius - 1)}};
  if (!options.matrix.empty()) write_matrix(options.matrix, cone.matrix());
  if (!options.visited) return report;
  const ConeTour tour = visit_cones(member, make_start(ensemble.experiment(), member));
  report["visited"] = {
      {"steps", tour.steps}, {"distinct", tour.distinct}, {"changes", tour.changes}, {"cones", Json::array()}};
  for (const ConeVisit& visit : tour.longest) {
    Json entry = shortages_json(visit.shortages);
    entry.update(
        {{"steps", visit.steps}, {"first_step", visit.first_step}, {"spectral_radius", visit.spectral_radius}});
    report["visited"]["cones"].push_back(entry);
  }
  return report;
}

Json of_naive_model(const Ensemble& ensemble, const Member& member, const StabilityOptions& options) {
  if (options.visited || options.cone != "no_shortage")
    refuse("the naive model is smooth, and has no cones. Leave out --cone and --visited");
  const NaiveModel model(ensemble.experiment(), member);
  const Spectrum spectrum = naive_spectrum(model);
  const double epsilon = member.technique().epsilon(member.economy->z);
  const double slowest = spectrum.values[0].real();
  Json report{{"model", "naive"},
              {"relaxation_time", slowest < 0 ? -1 / slowest : not_a_number},
              {"stable", slowest < 0},
              {"epsilon", epsilon},
              {"closed_form_small_epsilon",
               closed_form_relaxation_time(member) * std::ranges::max(member.economy->z) / epsilon},
              {"closed_form_large_epsilon", closed_form_relaxation_time(member)},
              {"dimension", model.size()}};
  if (member.settings[Key::NoiseSize] > 0) {
    const kernels::NaiveRates volatility = stationary_volatility(model);
    report.update({{"price_volatility", volatility.price}, {"level_volatility", volatility.level}});
  }
  report["eigenvalues"] = pairs_of(spectrum.values);
  report["accuracy"] = accuracy_of(spectrum, spectrum.values.size(), slowest);
  if (!options.matrix.empty()) write_matrix(options.matrix, model.jacobian());
  return report;
}

Json critical_report(const Ensemble& ensemble, const StabilityOptions& options, int threads) {
  const Experiment& experiment = ensemble.experiment();
  const KeyRange range = key_range(experiment, "--critical", options.critical);
  const Column& wanted = range.column;
  if (wanted.role > Column::Role::Parameter)
    refuse("--critical {}: stability is of the economy without its shocks. Name a key or a parameter", wanted.name);
  if (experiment.settings[Key::Replicas] > 1 && !experiment.settings.given(Key::Member))
    warn("--critical is of the first replica. For them all, use firmnet border --by stability");

  // One search for each combination of the other keys. The rows of a point file may each have their own.
  std::vector<std::uint64_t> members;
  std::set<std::string> searched;
  for (std::uint64_t member = 0; member < experiment.points(); ++member) {
    Json others = point_of(experiment, member);
    others.erase(wanted.name);
    if (searched.insert(others.dump()).second) members.push_back(member);
  }
  if (experiment.settings.given(Key::Member)) members = {ensemble.first_member()};
  std::vector<Json> found(members.size());
  kernels::parallel_for(members.size(), threads, [&](std::size_t k) {
    found[k] = {{"key", wanted.name}, {"point", point_of(experiment, members[k])}, {"crossings", Json::array()}};
    found[k]["point"].erase(wanted.name);
    for (const Crossing& crossing : critical_values(ensemble, members[k], wanted.name, range.values, options.cone)) {
      found[k]["crossings"].push_back({{"value", crossing.value}, {"stable_above", crossing.stable_above}});
    }
  });
  return found;
}

Json stability_report(const Ensemble& ensemble, const StabilityOptions& options) {
  const Experiment& experiment = ensemble.experiment();
  const int threads = options.threads > 0 ? options.threads : available_cores();
  if (options.eigenvalues < 1 || options.eigenvalues > 3000)
    refuse("--eigenvalues {}: is out of range. Ask for 1 to 3000", options.eigenvalues);
  if (options.threads < 0 || options.threads > 4096)
    refuse("--threads {}: is out of range. Give 1 to 4096", options.threads);
  if (!options.matrix.empty()) require_new_file(options.matrix);
  const Member member = ensemble.member(ensemble.first_member());
  const bool scans = options.sweep || !options.critical.empty();
  warn_of_unused(experiment,
                 {Use::Command::Stability, scans, options.visited || options.cone == "start", options.visited});
  if (experiment.is_naive() && options.eigenvalues != StabilityOptions().eigenvalues)
    warn("--eigenvalues is not used: the naive model's whole spectrum is found");
  Json report = scans && !(member.economy->equilibrium().found && (!member.rules || Rest(member).holds()))
                    ? Json{{"model", experiment.text(Key::ModelKind)}}
                : experiment.is_naive() ? of_naive_model(ensemble, member, options)
                                        : of_full_model(ensemble, member, options);
  report["point"] = point_of(experiment, member.id);
  if (!options.critical.empty()) report["critical"] = critical_report(ensemble, options, threads);
  if (!options.sweep) return report;
  PossibleMembers possible(ensemble);
  std::vector<Json> points(experiment.points());
  kernels::parallel_for(points.size(), threads, [&](std::size_t id) {
    const std::optional<Member> own = possible.member(id);
    const double rate = own ? growth_rate(ensemble, *own, options.cone) : not_a_number;
    points[id] = {{"point", point_of(experiment, id)},
                  {"equilibrium", own && own->economy->equilibrium().found},
                  {"growth_rate", rate},
                  {"relaxation_time", rate < 0 ? -1 / rate : not_a_number}};
    if (!experiment.is_naive()) points[id]["spectral_radius"] = std::exp(rate);
  });
  possible.warn_of_others();
  report["sweep"] = points;
  return report;
}

}  // namespace

KeyRange key_range(const Experiment& experiment, const std::string& option, const std::string& text) {
  const std::size_t equals = text.find('=');
  KeyRange range{experiment.column_for(option, text.substr(0, equals)), {}};
  const Column& wanted = range.column;
  if (!wanted.is_numeric()) refuse("{} {}: is no number. Name a numeric key", option, wanted.name);
  for (const Axis& axis : experiment.axes) {
    const auto swept = std::ranges::find(axis.columns, wanted.name, &Column::name);
    if (swept != axis.columns.end() && equals == std::string::npos) range.values = swept->numbers;
  }
  if (equals != std::string::npos) {
    const std::string ends = text.substr(equals + 1);
    const double from = parse_number(ends.substr(0, ends.find(':'))).value_or(not_a_number);
    const double to = parse_number(ends.substr(ends.find(':') + 1)).value_or(not_a_number);
    if (!(from < to && std::isfinite(to - from)))
      refuse("{} {}: is not KEY=FROM:TO. Write, for example, model.speed=0.05:0.6", option, text);
    for (int k = 0; k <= 12; ++k) {
      const double value = from + (to - from) * k / 12;
      wanted.check(option, range.values.emplace_back(wanted.is_whole() ? std::round(value) : value));
    }
  }
  std::erase(range.values, infinity);
  std::ranges::sort(range.values);
  range.values.erase(std::unique(range.values.begin(), range.values.end()), range.values.end());
  if (range.values.size() < 2)
    refuse("{0} {1}: the experiment does not sweep it. Give a range, as in {1}=0.05:0.6", option, wanted.name);
  return range;
}

Json point_of(const Experiment& experiment, std::uint64_t member) {
  Json point = Json::object();
  const std::vector<std::size_t> at = experiment.coordinates(member);
  for (std::size_t axis = 0; axis < at.size(); ++axis) {
    for (const Column& column : experiment.axes[axis].columns) {
      point[column.name] = column.is_numeric() && std::isfinite(column.numbers[at[axis]])
                               ? Json(column.numbers[at[axis]])
                               : Json(column.text(at[axis]));
    }
  }
  return point;
}

double growth_rate(const Ensemble& ensemble, const Member& member, const std::string& cone) {
  stop_if_cancelled();
  if (!member.economy->equilibrium().found || member.makes_money()) return not_a_number;
  if (member.rules && !Rest(member).holds()) {
    warn("at some points the rules keep the equilibrium from resting, so those have no growth rate");
    return not_a_number;
  }
  if (!ensemble.experiment().is_naive()) return std::log(named_cone(ensemble, member, cone).spectral_radius());
  const Spectrum spectrum = naive_spectrum({ensemble.experiment(), member});
  if (spectrum.is_ill_conditioned(0))
    warn("some growth rates are ill-conditioned. For the error of one, give firmnet stability its point alone");
  return spectrum.values[0].real();
}

std::vector<Crossing> critical_values(const Ensemble& ensemble, std::uint64_t member, const std::string& key,
                                      const Vector& values, const std::string& cone) {
  PossibleMembers possible(ensemble);
  const Column column = ensemble.experiment().column_for("the key", key);
  const auto rate_at = [&](double value) {
    Settings settings = ensemble.experiment().settings_of(member);
    column.set(value, settings);
    const std::optional<Member> own = possible.member(member, settings);
    return own ? growth_rate(ensemble, *own, cone) : not_a_number;
  };
  std::vector<Crossing> crossings;
  double previous = not_a_number;
  for (std::size_t k = 0; k < values.size(); ++k) {
    const double rate = rate_at(values[k]);
    if (!std::isnan(previous + rate) && (previous < 0) != (rate < 0) && std::isfinite(values[k])) {
      double low = values[k - 1];
      double high = values[k];
      for (int halving = 0; halving < 14; ++halving) {
        const double middle = (low + high) / 2;
        ((rate_at(middle) < 0) == (rate < 0) ? high : low) = middle;
      }
      crossings.push_back({(low + high) / 2, rate < 0});
    }
    previous = rate;
  }
  possible.warn_of_others();
  return crossings;
}

Json stability(const Ensemble& ensemble, const StabilityOptions& options) {
  std::optional<ResultFolder> folder;
  if (!options.output.empty()) {
    folder.emplace(
        options.output,
        ResultFolder::Claim{
            "stability", ResultFolder::policy(options.overwrite), {"report.html"}, files_read(ensemble.experiment())});
  } else if (options.overwrite) {
    warn("--overwrite is not used without a result folder");
  }
  Json report = stability_report(ensemble, options);
  stop_if_cancelled();
  if (folder) write_stability(report, *folder);
  return report;
}

}  // namespace firmnet
