#include <algorithm>
#include <numbers>
#include <utility>

#include "host/analysis/cone.hpp"
#include "host/loading/inputs.hpp"
#include "host/naive/linear.hpp"
#include "host/paper/reproduce.hpp"
#include "host/studies/existence.hpp"
#include "host/studies/stability.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

using Svgs = std::vector<std::string>;
using enum Curve::Style;

Svgs drawn(const RunReport& report, const std::vector<Curve>& over_maps = {}) {
  Svgs svgs;
  for (Map map : report.maps) {
    map.curves = over_maps;
    if (map.y.texts.size() > 1) svgs.push_back(to_svg(map));
  }
  for (const Chart& chart : report.charts) svgs.push_back(to_svg(chart));
  return svgs;
}

Figure scan(const std::string& name, const std::string& title, const Overrides& coarse) {
  return {name, title, [=](const Lab& lab) { return drawn(lab.run(name, lab.quick() ? coarse : Overrides())); }};
}

// Each picture is titled with the verdict that it got, whatever the paper's caption says.
Figure trajectories(const std::string& name, const std::string& title, const std::vector<std::string>& experiments) {
  return {name, title, [=](const Lab& lab) {
            Svgs svgs;
            for (const std::string& experiment : experiments) {
              RunReport report = lab.run(experiment);
              for (Chart& chart : report.charts) {
                if (report.summary.members == 1)
                  chart.title = experiment + ": " + report.text.substr(0, report.text.find('\n'));
                svgs.push_back(to_svg(chart));
              }
            }
            return svgs;
          }};
}

Curve function_curve(const std::string& name, double from, double to, const std::function<double(double)>& function) {
  Curve curve{name, {}, {}, Dashed, series_colour(1)};
  for (int k = 0; k <= 200; ++k) curve.y.push_back(function(curve.x.emplace_back(from + (to - from) * k / 200)));
  return curve;
}

Svgs deflation_transition(const Lab& lab) {
  const Ensemble spectra(read_inputs(Lab::experiment("cone_spectrum")));
  Chart spectrum{"No-shortage cone at epsilon = 10", {"real part"}, {"imaginary part"}, {}};
  spectrum.curves.push_back(unit_circle());
  spectrum.is_round = true;
  for (std::uint64_t point = 0; point < spectra.experiment().points(); ++point) {
    const Member member = spectra.member(point);
    const SparseMatrix matrix = Cone::without_shortage(member).matrix();
    const std::vector<Complex> values = whole_spectrum(matrix.dense(), matrix.size).values;
    const double radius = std::abs(std::ranges::max(values, {}, [](Complex value) { return std::abs(value); }));
    spectrum.curves.push_back(
        eigenvalue_points(values, fmt::format("speed {}: radius {:.4f}", member.settings[Key::Speed], radius), point));
  }

  const Ensemble ensemble(
      read_inputs(Lab::experiment("deflation_transition", lab.quick() ? Overrides{"sweep.1.count=7"} : Overrides())));
  const Experiment& experiment = ensemble.experiment();
  const Vector& speeds = experiment.swept(Key::Speed)->numbers;
  Chart transition{"Where deflation gives way to equilibrium", {"model.epsilon", true}, {"critical speed"}, {}};
  for (std::uint64_t member = 0; member < experiment.points(); member += speeds.size()) {
    const Settings settings = experiment.settings_of(member);
    if (experiment.coordinates(member)[1] == 0)
      transition.curves.push_back(
          {fmt::format("b = {}", settings[Key::B]), {}, {}, Line, series_colour(transition.curves.size())});
    const std::vector<Crossing> crossings = critical_values(ensemble, member, "model.speed", speeds);
    transition.curves.back().x.push_back(settings[Key::Epsilon]);
    transition.curves.back().y.push_back(crossings.empty() || !crossings[0].stable_above ? not_a_number
                                                                                         : crossings[0].value);
  }
  const Vector across = transition.curves[0].x;
  transition.curves.push_back(
      {"omega", across, Vector(across.size(), experiment.settings[Key::Omega]), Dashed, "#888888"});
  return {to_svg(spectrum), to_svg(transition)};
}

Svgs perturbation_direction(const Lab& lab) {
  Svgs svgs;
  for (const char* name : {"direction_up", "direction_mixed"}) {
    RunReport report = lab.run(name, lab.quick() ? Overrides{"sweep.count=16"} : Overrides());
    report.maps[0].title = name;
    svgs.push_back(drawn(report, {function_curve("speed = sqrt(0.1 omega)", 0, 0.4,
                                                 [](double speed) { return 10 * speed * speed; })})[0]);
  }
  return svgs;
}

Svgs existence(const Lab& lab) {
  const Ensemble ensemble(
      read_inputs(Lab::experiment("existence", lab.quick() ? Overrides{"sweep.count=15"} : Overrides())));
  const Settings& settings = ensemble.experiment().settings;
  Map map = existence_map(ensemble.experiment(), equilibrium_exists(ensemble));
  map.curves = {function_curve("first-order limit", 0.9, 1, [&](double b) {
    return -settings[Key::Degree] * (1 - std::pow(settings[Key::Firms], b - 1));
  })};
  return {to_svg(map)};
}

Curve histogram(const Vector& values, int bins) {
  const auto [low, high] = std::ranges::minmax(values);
  const double width = std::max(high - low, 1e-3) / bins;
  Vector density(bins);
  for (const double value : values)
    density[std::min(bins - 1, int((value - low) / width))] += 1 / (width * double(values.size()));
  Curve curve{"computed", {}, {}};
  for (int bin = 0; bin < bins; ++bin) {
    curve.x.insert(curve.x.end(), {low + bin * width, low + (bin + 1) * width});
    curve.y.insert(curve.y.end(), 2, density[bin]);
  }
  return curve;
}

// At epsilon = 0 each eigenvalue r of the network gives two, root x (1 - r / degree), and r follows McKay's law.
Svgs spectrum_of_naive_model(const Lab& lab) {
  const Ensemble ensemble(
      read_inputs(Lab::experiment("naive_spectrum", lab.quick() ? Overrides{"network.firms=300"} : Overrides())));
  Svgs svgs;
  for (std::uint64_t point = 0; point < ensemble.experiment().points(); ++point) {
    const Member member = ensemble.member(point);
    const std::vector<Complex> values = naive_spectrum({ensemble.experiment(), member}).values;
    const double degree = member.settings[Key::Degree];
    const double damping = member.alpha_prime[0] + member.beta_prime[0];
    const Complex spread = std::sqrt(
        Complex(std::pow(member.alpha_prime[0] - member.beta_prime[0], 2) - 4 * member.alpha[0] * member.beta[0]));
    for (const bool real : {true, false}) {
      if (!real && spread.imag() == 0) continue;
      const auto part = [&](Complex value) { return real ? value.real() : value.imag(); };
      Vector parts;
      std::ranges::transform(values, std::back_inserter(parts), part);
      const auto density = [&](double x) {
        double total = 0;
        for (const double root : {part((-damping + spread) / 2.0), part((-damping - spread) / 2.0)}) {
          const double r = degree * (1 - x / root);
          if (r * r < 4 * (degree - 1))
            total += degree * std::sqrt(4 * (degree - 1) - r * r) / (2 * std::numbers::pi * (degree * degree - r * r)) *
                     degree / std::abs(root) / 2;
        }
        return total;
      };
      svgs.push_back(to_svg(Chart{describe_point(ensemble.experiment(), point),
                                  {real ? "real part" : "imaginary part"},
                                  {"density"},
                                  {histogram(parts, 30), function_curve("McKay's law", std::ranges::min(parts),
                                                                        std::ranges::max(parts), density)}}));
    }
  }
  return svgs;
}

Svgs slowest_eigenvalue(const Lab& lab) {
  const Ensemble ensemble(read_inputs(
      Lab::experiment("naive_slowest_eigenvalue", lab.quick() ? Overrides{"run.replicas=3"} : Overrides())));
  const Experiment& experiment = ensemble.experiment();
  const Vector& epsilons = experiment.swept(Key::Epsilon)->numbers;
  Curve computed{"computed", epsilons, Vector(epsilons.size())};
  Curve estimate{"first order in epsilon", epsilons, Vector(epsilons.size()), Dashed, series_colour(1)};
  for (std::uint64_t id = 0; id < experiment.members(); ++id) {
    const Member member = ensemble.member(id);
    computed.y[id % epsilons.size()] -= growth_rate(ensemble, member) / experiment.settings[Key::Replicas];
    estimate.y[id % epsilons.size()] =
        member.settings[Key::Epsilon] / member.settings[Key::Degree] / closed_form_relaxation_time(member);
  }
  Curve error{"", epsilons, {}};
  for (std::size_t k = 0; k < epsilons.size(); ++k) error.y.push_back(std::abs(estimate.y[k] / computed.y[k] - 1));
  return {
      to_svg(Chart{"Slowest decay rate", {"model.epsilon", true}, {"rate", true}, {computed, estimate}}),
      to_svg(Chart{"Error of the first-order estimate", {"model.epsilon", true}, {"relative error", true}, {error}})};
}

Svgs networks(const Lab& /*lab*/) {
  Chart chart{"Degrees of 500 firms", {"links", true}, {"share of firms with as many or more", true}, {}};
  for (const char* kind : {"scale_free", "regular"}) {
    const std::shared_ptr<const Network> network =
        Ensemble(read_inputs(Lab::experiment("networks", {std::string("network.kind=") + kind}))).network(0);
    for (const auto& [side, start] :
         {std::pair("suppliers", &network->graph->row_start), {"customers", &network->graph->customer_start}}) {
      std::map<int, int> firms_with;
      for (int firm = 0; firm < network->firms(); ++firm) ++firms_with[(*start)[firm + 1] - (*start)[firm]];
      Curve curve{fmt::format("{}: {}", kind, firms_with.size() == 1 ? "both" : side),
                  {},
                  {},
                  Points,
                  series_colour(chart.curves.size())};
      int left = network->firms();
      for (const auto& [degree, count] : firms_with) {
        curve.x.push_back(degree);
        curve.y.push_back(double(std::exchange(left, left - count)) / network->firms());
      }
      if (chart.curves.empty() || chart.curves.back().name != curve.name) chart.curves.push_back(curve);
    }
  }
  return {to_svg(chart)};
}

}  // namespace

std::vector<Figure> paper_figures() {
  const Overrides coarse_panels{"sweep.1.count=20", "sweep.2.count=11"};
  const Overrides coarse_basins{"sweep.1.count=17", "sweep.2.count=17"};
  return {
      trajectories("naive_relaxation", "The naive model relaxes slowly near the Hawkins-Simon limit",
                   {"naive_relaxation"}),
      trajectories("naive_volatility", "The naive model amplifies small shocks", {"naive_volatility"}),
      scan("phase_diagrams", "Phase diagrams in speed and perishability", coarse_panels),
      trajectories("relaxation", "Three kinds of relaxation",
                   {"relaxation_exponential", "relaxation_damped", "relaxation_chaotic"}),
      trajectories("deflation", "A deflationary equilibrium", {"deflation"}),
      {"deflation_transition", "The end of deflation, from the cone's eigenvalues", deflation_transition},
      trajectories("oscillations", "Cycles and chaos", {"cycles_synchronised", "cycles_unsynchronised", "chaos"}),
      trajectories("crises", "Intermittent crises", {"crises"}),
      trajectories("low_productivity", "With no equilibrium, at epsilon = -5",
                   {"low_productivity_cycles", "low_productivity_deflation"}),
      scan("wage_diagrams", "Phase diagrams in speed and wage reaction", {"sweep.2.count=14", "sweep.3.count=10"}),
      scan("basins", "Basins of attraction", coarse_basins),
      {"perturbation_direction", "The direction of the perturbation matters", perturbation_direction},
      scan("basins_mixed", "Basins of attraction for mixed starts", coarse_basins),
      {"existence", "Where a positive equilibrium exists", existence},
      {"naive_spectrum", "The spectrum of the naive model", spectrum_of_naive_model},
      {"naive_slowest_eigenvalue", "Its slowest eigenvalue", slowest_eigenvalue},
      {"networks", "Regular and scale-free networks", networks},
      trajectories("scale_free", "Dynamics on a scale-free network, in place of FactSet's",
                   {"scale_free_relaxation", "scale_free_cycles", "scale_free_low_productivity"}),
  };
}

}  // namespace firmnet
