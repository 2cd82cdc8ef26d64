// Each numeric claim of the paper, measured. The test beside it says what counts as agreement.
#include <algorithm>

#include "host/loading/inputs.hpp"
#include "host/naive/linear.hpp"
#include "host/paper/reproduce.hpp"
#include "host/studies/stability.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

using Claims = std::vector<Claim>;
using LabTrials = std::vector<Lab::Trial>;

// The paper's economy, with its sweeps taken off.
constexpr const char* economy = "phase_diagrams";

Overrides started_up(Overrides overrides) {
  overrides.insert(overrides.end(), {"start.kind=uniform", "start.price=1e-4", "start.level=1e-4", "start.target=0"});
  return overrides;
}

Vector grid(double from, double to, double spacing) {
  Vector values;
  for (int k = 0; from + k * spacing < to + spacing / 2; ++k)
    values.push_back(std::round((from + k * spacing) * 1e6) / 1e6);
  return values;
}

// The values of `key` at which the regime was found; NaN alone if it never was.
Vector where(const LabTrials& trials, Regime regime, Key key) {
  Vector values;
  for (const Lab::Trial& trial : trials) {
    if (trial.regime == regime) values.push_back(trial.settings[key]);
  }
  return values.empty() ? Vector{not_a_number} : values;
}

Claim numeric(const std::string& claim, double paper, double ours, double tolerance, const std::string& more = "") {
  return {claim, fmt::format("{:.4g}", paper), fmt::format("{:.4g}{}", ours, more),
          fmt::format("within {:.2g}", tolerance), std::abs(ours - paper) <= tolerance * (1 + 1e-9)};
}

std::string verdict(const Lab::Trial& trial) {
  return name_of(trial.regime) + (trial.pattern.empty() ? "" : " (" + trial.pattern + ")");
}

std::string tally(const LabTrials& trials) {
  std::map<std::string, int> counts;
  for (const Lab::Trial& trial : trials) ++counts[verdict(trial)];
  std::vector<std::string> parts;
  parts.reserve(counts.size());
  for (const auto& [name, count] : counts) parts.push_back(fmt::format("{} {}", count, name));
  return list_of(parts);
}

Claims collapse_line(const Lab& lab) {
  const Lab::Sweeps speeds{{"model.speed", grid(0.05, 0.25, 0.025)}};
  const LabTrials up = lab.trials(economy, started_up({"model.sigma=inf"}), speeds);
  Claims claims{numeric("Largest speed that collapses at omega = 0.1: epsilon = 1, sigma = inf, up start", 0.1,
                        std::ranges::max(where(up, Regime::Collapse, Key::Speed)), 0.0125,
                        fmt::format("; {} at 0.075, {} at 0.1", verdict(up[1]), verdict(up[2])))};
  for (const char* epsilon : {"100", "-5"}) {
    const LabTrials random = lab.trials(economy, {"model.sigma=inf", std::string("model.epsilon=") + epsilon}, speeds);
    claims.push_back(
        numeric(fmt::format("The same for any epsilon and sigma: epsilon = {}, sigma = inf, random start", epsilon),
                0.1, std::ranges::max(where(random, Regime::Collapse, Key::Speed)), 0.0125));
  }
  return claims;
}

Claims deflation_line(const Lab& lab) {
  Claims claims;
  for (const auto& [epsilon, paper] : {std::pair(100.0, 0.115), {10.0, not_a_number}, {1.0, 0.395}}) {
    const Overrides overrides = started_up({"model.sigma=inf", fmt::format("model.epsilon={}", epsilon)});
    const double simulated = std::ranges::min(where(
        lab.trials(economy, overrides, {{"model.speed", grid(0.1, 0.45, 0.005)}}), Regime::Competitive, Key::Speed));
    const Ensemble ensemble(read_inputs(Lab::experiment("cone_spectrum", {fmt::format("model.epsilon={}", epsilon)})));
    const double computed = critical_values(ensemble, 0, "model.speed", grid(0.1, 0.5, 0.1)).at(0).value;
    const std::string ours =
        fmt::format("{:.3f} to {:.3f} simulated; {:.4f} from eigenvalues", simulated - 0.005, simulated, computed);
    if (std::isnan(paper)) {
      claims.push_back({"alpha_d at epsilon = 10, sigma = inf, up start", "between 0.12 and 0.25", ours,
                        "both in that range",
                        std::min(simulated, computed) > 0.12 && std::max(simulated, computed) < 0.25});
    } else {
      claims.push_back({fmt::format("alpha_d at epsilon = {}, sigma = inf, up start", epsilon),
                        fmt::format("{}", paper), ours, "both within 0.01",
                        std::abs(simulated - paper) <= 0.0101 && std::abs(computed - paper) <= 0.01});
    }
  }
  return claims;
}

Claims competitive_region(const Lab& lab) {
  const LabTrials across = lab.trials(economy, {}, {{"model.speed", grid(0.4, 0.7, 0.005)}});
  const LabTrials plane =
      lab.trials(economy, {}, {{"model.sigma", grid(0.2, 0.5, 0.025)}, {"model.speed", grid(0.35, 0.55, 0.01)}});
  const LabTrials low =
      lab.trials(economy, {"model.epsilon=-5"},
                 {{"model.sigma", {0, 0.2, 0.69, 2, infinity}}, {"model.speed", grid(0.05, 0.95, 0.05)}});
  const double for_good = std::ranges::max(where(across, Regime::Competitive, Key::Speed));
  const auto found = std::ranges::count(low, Regime::Competitive, &Lab::Trial::regime);
  return {numeric("Speed up to which the economy comes back to equilibrium, between crises or for good: epsilon = 1, "
                  "sigma = 0.69",
                  0.55, std::fmax(for_good, std::ranges::max(where(across, Regime::Crises, Key::Speed))), 0.025,
                  fmt::format("; for good up to {}", for_good)),
          numeric("Least sigma at which equilibrium is reached: epsilon = 1", 0.3,
                  std::ranges::min(where(plane, Regime::Competitive, Key::Sigma)), 0.1),
          {"A competitive phase at epsilon = -5", "none", fmt::format("{} of {} points", found, low.size()), "no point",
           found == 0}};
}

Claims decay_rate(const Lab& lab) {
  Claims claims;
  for (const Lab::Trial& trial :
       lab.trials(economy, started_up({"model.sigma=inf", "model.epsilon=1e7", "run.steps=50000"}),
                  {{"model.speed", {0.102, 0.104}}})) {
    const double excess = trial.settings[Key::Speed] - trial.settings[Key::Omega];
    claims.push_back(numeric(
        fmt::format("Decay rate over delta at speed alpha_c + delta: epsilon = 1e7, up start, delta = {:.3f}", excess),
        1 / 3.3, 1 / trial.features[Feature::RelaxationTime] / excess, 0.015));
  }
  return claims;
}

Claims direction_of_perturbation(const Lab& lab) {
  // The speed above which nothing collapses.
  const auto border = [&](const char* name, double omega) {
    return std::ranges::max(where(
               lab.trials(name, {fmt::format("model.omega={}", omega)}, {{"model.speed", grid(0.02, 0.34, 0.01)}}),
               Regime::Collapse, Key::Speed)) +
           0.005;
  };
  Claims claims;
  for (const double omega : {0.02, 0.05, 0.1, 0.4, 0.8}) {
    claims.push_back(
        numeric(fmt::format("Collapse below speed sqrt(0.1 omega): epsilon = 1e4, up start, omega = {}", omega),
                std::sqrt(0.1 * omega), border("direction_up", omega), 0.01));
  }
  const double mixed = border("direction_mixed", 0.02);
  claims.push_back({"A mixed start also collapses in a wedge at small omega: omega = 0.02", "above 0.045",
                    fmt::format("up to {:.3g}", mixed), "more than 0.01 above", mixed > 0.055});
  return claims;
}

Claims basin_widths(const Lab& lab) {
  const auto from = [&](double epsilon, double price, double level) {
    return lab
        .trials("basins",
                {fmt::format("model.epsilon={}", epsilon), fmt::format("start.price={}", price),
                 fmt::format("start.level={}", level)},
                {})[0]
        .regime;
  };
  const std::array wide{from(100, 1e6, 1e6), from(100, -0.9, 0)};
  const std::array narrow{from(1, 0.01, 0.01), from(1, -0.01, -0.01), from(1, 1, 0)};
  return {{"The basin at epsilon = 100, speed 0.45, sigma = inf", "wide",
           fmt::format("{} from +1e6 on both; {} from prices -0.9", name_of(wide[0]), name_of(wide[1])),
           "returns from +1e6", wide[0] == Regime::Competitive},
          {"The basin at epsilon = 1", "small, then deflation",
           fmt::format("{} from +0.01, {} from -0.01; {} from prices +1", name_of(narrow[0]), name_of(narrow[1]),
                       name_of(narrow[2])),
           "returns from 0.01, deflation from 1",
           narrow == std::array{Regime::Competitive, Regime::Competitive, Regime::Deflationary}}};
}

Claims captions(const Lab& lab) {
  struct Caption {
    const char* experiment;
    Regime regime;
    std::string pattern;
    Overrides overrides = {};
  };
  using enum Regime;
  Claims claims;
  for (const Caption& caption : std::initializer_list<Caption>{{"relaxation_exponential", Competitive, "exponential"},
                                                               {"relaxation_damped", Competitive, "damped_oscillation"},
                                                               {"relaxation_chaotic", Competitive, "damped_chaos"},
                                                               {"deflation", Deflationary, ""},
                                                               {"cycles_synchronised", Oscillating, "synchronised"},
                                                               {"cycles_unsynchronised", Oscillating, "unsynchronised"},
                                                               {"chaos", Oscillating, "chaos"},
                                                               {"chaos", Oscillating, "chaos", {"model.epsilon=100"}},
                                                               {"crises", Crises, ""},
                                                               {"crises", Crises, "", {"model.speed=0.51"}},
                                                               {"crises", Crises, "", {"model.speed=0.56"}},
                                                               {"low_productivity_cycles", Oscillating, ""},
                                                               {"low_productivity_deflation", Deflationary, ""}}) {
    Overrides overrides{"seed=1", "run.replicas=8", "run.steps=20000", "run.window=2500"};
    overrides.insert(overrides.end(), caption.overrides.begin(), caption.overrides.end());
    const LabTrials trials = lab.trials(caption.experiment, overrides, {});
    const std::string figure =
        fmt::format("The figure {}{}, in 8 draws", caption.experiment,
                    caption.overrides.empty() ? " by its caption" : " with " + caption.overrides[0] + " instead");
    const auto in_regime = std::ranges::count(trials, caption.regime, &Lab::Trial::regime);
    claims.push_back({figure, name_of(caption.regime), tally(trials), "at least half", in_regime >= 4});
    if (caption.pattern.empty() || in_regime == 0) continue;
    const auto in_pattern = std::ranges::count(trials, caption.pattern, &Lab::Trial::pattern);
    claims.push_back({figure + ": its pattern", caption.pattern, fmt::format("{} of those {}", in_pattern, in_regime),
                      "at least half", 2 * in_pattern >= in_regime});
  }
  return claims;
}

Claims existence_limit(const Lab& /*lab*/) {
  const Ensemble ensemble(read_inputs(Lab::experiment("existence")));
  Settings settings;
  double none = -5;
  double exists = 0;
  while (exists - none > 1e-3) {
    settings.set(Key::Epsilon, (none + exists) / 2);
    (ensemble.member(0, settings).economy->equilibrium().found ? exists : none) = settings[Key::Epsilon];
  }
  return {numeric("Least epsilon with an equilibrium at b = 0.95 (the paper's formula, with its sign corrected)",
                  -3.085, exists, 0.05)};
}

Claims naive_model(const Lab& /*lab*/) {
  const Ensemble ensemble(read_inputs(Lab::experiment("naive_slowest_eigenvalue")));
  const auto at = [&](double epsilon) {
    Settings settings = ensemble.experiment().settings;
    settings.set(Key::Epsilon, epsilon);
    settings.set(Key::NoiseSize, 1e-8);
    return ensemble.member(0, settings);
  };
  Claims claims;
  for (const double epsilon : {1e-2, 1e-3}) {
    const Member member = at(epsilon);
    const double closed_form = closed_form_relaxation_time(member) * std::ranges::max(member.economy->z) / epsilon;
    claims.push_back(
        numeric(fmt::format("Naive relaxation time over its closed form: undirected, degree 3, epsilon = {}", epsilon),
                1, -1 / growth_rate(ensemble, member) / closed_form, 0.01));
  }
  const auto volatility = [&](double epsilon) {
    return stationary_volatility({ensemble.experiment(), at(epsilon)}).price;
  };
  claims.push_back(numeric("Naive price volatility at epsilon = 1e-4 over that at 1e-3", std::sqrt(10),
                           volatility(1e-4) / volatility(1e-3), 0.15));
  return claims;
}

}  // namespace

std::vector<std::function<Claims(const Lab&)>> paper_claims() {
  return {collapse_line, deflation_line, competitive_region, decay_rate, direction_of_perturbation,
          basin_widths,  captions,       existence_limit,    naive_model};
}

}  // namespace firmnet
