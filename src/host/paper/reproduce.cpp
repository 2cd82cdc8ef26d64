#include "host/paper/reproduce.hpp"

#include <algorithm>

#include "host/loading/inputs.hpp"
#include "host/run/run.hpp"
#include "host/support/installation.hpp"
#include "host/support/messages.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

Experiment Lab::experiment(const std::string& name, const Overrides& overrides) {
  return load_experiment(configs_folder() / "paper" / (name + ".toml"), overrides);
}

RunReport Lab::run(const std::string& name, const Overrides& overrides) const {
  Experiment chosen = experiment(name, overrides);
  if (!has_netcdf() && !chosen.list(Key::Series).empty()) chosen.texts[Key::Format] = "csv";
  return Run(std::move(chosen), {options_.output / name, options_.machine, 0, 1, false, options_.overwrite}).execute();
}

std::vector<Lab::Trial> Lab::trials(const std::string& name, const Overrides& overrides, const Sweeps& sweeps) const {
  Experiment chosen = experiment(name);
  chosen.axes.clear();
  chosen.lists.erase(Key::Series);
  chosen.settings.set(Key::Refine, 0);
  chosen = parse_experiment(resolved_toml(chosen), name, "", overrides);
  for (const auto& [key, values] : sweeps)
    chosen.axes.emplace_back().columns.emplace_back(chosen.column_for(name, key)).numbers = values;
  const Ensemble ensemble(read_inputs(chosen));
  std::vector<Request> requests;
  for (std::uint64_t member = 0; member < chosen.members(); ++member) requests.push_back({member, nullptr});
  std::vector<Trial> trials;
  const Backend backend = choose_backend(options_.machine, Workload::of(ensemble, double(requests.size())));
  for (const Outcome& outcome : Simulator(ensemble, backend).run(requests)) {
    const Regime regime = classify(outcome.features, chosen.settings);
    trials.push_back({ensemble.experiment().settings_of(outcome.member), outcome.features, regime,
                      pattern_of(regime, outcome.features, chosen.settings)});
  }
  return trials;
}

std::string reproduce(const ReproduceOptions& options) {
  std::vector<Figure> figures = paper_figures();
  std::vector<std::string> names{"claims"};
  for (const Figure& figure : figures) names.push_back(figure.name);
  for (const std::string& name : options.figures) {
    if (std::ranges::count(names, name) == 0)
      refuse("there is no figure \"{}\". Did you mean \"{}\"? They are {}", name, nearest(name, names),
             list_of(names, 40));
  }
  const auto wanted = [&](const std::string& name) {
    return options.figures.empty() || std::ranges::count(options.figures, name) > 0;
  };
  std::erase_if(figures, [&](const Figure& figure) { return !wanted(figure.name); });
  const auto measurements = wanted("claims") ? paper_claims() : decltype(paper_claims())();
  Backend backend = choose_backend(options.machine);
  if (options.machine.backend == "auto" && backend.name == "cuda") backend.reason += "; small parts stay on the CPU";
  backend.announce(options.control);
  ResultFolder folder(options.output,
                      {"reproduce", ResultFolder::policy(options.overwrite), {"claims.csv", "report.html"}});
  Control unwatched;
  Control& control = options.control != nullptr ? *options.control : unwatched;
  control.total = figures.size() + measurements.size();
  const Lab lab(options);

  Page page("Out-of-equilibrium dynamics and excess volatility in firm networks");
  page.paragraph(
      fmt::format("The results of Dessertaine, Moran, Benzaquen and Bouchaud, Journal of Economic Dynamics and Control "
                  "138, 104362 (2022), computed by firmnet {} on {}{}.",
                  version(), backend.describe(), options.quick ? ", on the coarse grids of --quick" : ""));
  std::vector<std::vector<std::string>> rows{{"claim", "paper", "ours", "agrees", "test"}};
  std::string text;
  for (const auto& measure : measurements) {
    for (const Claim& claim : measure(lab)) {
      rows.push_back({claim.claim, claim.paper, claim.ours, claim.agrees ? "yes" : "NO", claim.test});
      text += fmt::format("{:<4}{}\n    paper: {}; ours: {}\n", rows.back()[3], claim.claim, claim.paper, claim.ours);
    }
    ++control.done;
  }
  if (!measurements.empty()) {
    page.heading("Claims");
    page.table(rows);
    std::string csv;
    for (std::vector<std::string> row : rows) {
      for (std::string& cell : row) cell = csv_text(cell);
      csv += fmt::format("{}\n", fmt::join(row, ","));
    }
    write_file(folder.staged("claims.csv"), csv);
  }
  for (const Figure& figure : figures) {
    page.heading(fmt::format("{} ({})", figure.title, figure.name));
    page.figures(figure.draw(lab));
    ++control.done;
  }
  write_file(folder.staged("report.html"), page.html());
  folder.commit();
  return text;
}

}  // namespace firmnet
