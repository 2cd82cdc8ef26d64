#include "host/algebra/lyapunov.hpp"
#include "host/analysis/cone.hpp"
#include "host/results/records.hpp"
#include "host/studies/stability.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

constexpr const char* started_up =
    "[model]\nsigma = inf\n[start]\nkind = 'uniform'\nprice = 1e-4\nlevel = 1e-4\ntarget = 0\n";

TEST(Cones, EigenvaluesAndSimulationAgreeOnWhereDeflationEnds) {
  for (const char* epsilon : {"model.epsilon=1", "model.epsilon=10", "model.epsilon=100"}) {
    const double critical =
        critical_values(Ensemble(read_inputs(experiment_of(started_up, {epsilon}))), 0, "model.speed", {0.1, 0.45})
            .at(0)
            .value;
    const auto around =
        run_all(experiment_of(started_up, {epsilon, "sweep.key=model.speed",
                                           fmt::format("sweep.values=[{}, {}]", critical - 0.005, critical + 0.005)}));
    EXPECT_EQ(regime_of(around[0]), Regime::Deflationary) << epsilon;
    EXPECT_EQ(regime_of(around[1]), Regime::Competitive) << epsilon;
  }
}

Ensemble on_edges(const Scratch& scratch, int firms, const std::function<std::string(int)>& links,
                  const Overrides& overrides = {}) {
  std::string edges = "supplier,buyer\n";
  for (int firm = 1; firm < firms; ++firm) edges += links(firm);
  const Path file = scratch.write("edges.csv", edges);
  return Ensemble(
      read_inputs(experiment_of(fmt::format("[network]\nkind = 'edges'\nfile = '{}'", file.string()), overrides)));
}

// Gelfand's formula, which uses no eigenvalue solver: the growth of a vector's length over many steps.
double growth_by_powers(const Cone& cone) {
  Vector x(cone.size(), 1.0);
  Vector next(cone.size());
  constexpr int settling = 4000, counted = 4000;
  double growth = 0;
  for (int step = 0; step < settling + counted; ++step) {
    cone.multiply(x.data(), next.data());
    const double length = std::sqrt(std::inner_product(next.begin(), next.end(), next.begin(), 0.0));
    growth += step >= settling ? std::log(length) : 0;
    std::ranges::transform(next, x.begin(), [&](double part) { return part / length; });
  }
  return std::exp(growth / counted);
}

TEST(Cones, RadiiHoldOnNetworksThatAreFarFromRegular) {
  const std::map<std::string, std::function<std::string(int)>> networks{
      {"chain", [](int firm) { return fmt::format("n{},n{}\n", firm - 1, firm); }},
      {"tree", [](int firm) { return fmt::format("n{},n{}\n", firm, (firm - 1) / 2); }},
      {"hub sells", [](int firm) { return fmt::format("n0,n{}\n", firm); }},
      {"hub buys", [](int firm) { return fmt::format("n{},n0\n", firm); }},
      {"star", [](int firm) { return fmt::format("n0,n{0}\nn{0},n0\n", firm); }},
      {"ring", [](int firm) { return fmt::format("n{},n{}\n", firm, firm % 59 + 1); }}};
  const Scratch scratch;
  const WarningCollector warnings;
  for (const auto& [name, links] : networks) {
    for (const char* speed : {"model.speed=0.24", "model.speed=0.36"}) {
      const Cone cone = Cone::without_shortage(on_edges(scratch, 60, links, {speed}).member(0));
      const Spectrum spectrum = cone.spectrum(6);
      EXPECT_LT(spectrum.residual, 1e-7) << name;
      EXPECT_NEAR(std::abs(spectrum.values[0]), growth_by_powers(cone), 0.005 + 3 * spectrum.errors[0])
          << name << ", " << speed;
      EXPECT_LT(spectrum.errors[0], 0.02) << name << ", " << speed;
    }
  }
}

TEST(Eigenvalues, ThoseOfAJordanBlockAreCalledIllConditioned) {
  // The block is mixed by a reflection, so that rounding touches it.
  constexpr int size = 12;
  Vector dense(std::size_t(size) * size);
  const auto reflection = [](int row, int column) { return (row == column ? 1 : 0) - 2.0 / size; };
  for (int row = 0; row < size; ++row) {
    for (int column = 0; column < size; ++column) {
      for (int k = 0; k < size; ++k)
        dense[column * size + row] +=
            reflection(row, k) * (reflection(k, column) + (k + 1 < size ? reflection(k + 1, column) : 0));
    }
  }
  const Spectrum spectrum = whole_spectrum(dense, size);
  EXPECT_LT(spectrum.residual, 1e-12);
  EXPECT_TRUE(spectrum.is_ill_conditioned(0));
  EXPECT_FALSE(whole_spectrum({2, 1, 1, 3}, 2).is_ill_conditioned(0));
}

// Power steps would need millions of rounds here.
TEST(Eigenvalues, EpsilonOfALongUnevenRingIsItsGeometricMean) {
  const Scratch scratch;
  const WarningCollector warnings;
  const auto ring = [](int firm) { return fmt::format("n{},n{}\n", firm, firm % 2500 + 1); };
  const Member member = on_edges(scratch, 2501, ring, {"model.weight={uniform=[0.9, 1.1]}", "model.z=3"}).member(0);
  double log_product = 0;
  for (const double weight : member.technique().weight) log_product += std::log(weight);
  EXPECT_NEAR(member.technique().epsilon(member.economy->z), 3 - std::exp(log_product / 2500), 1e-6);
  EXPECT_EQ(list_of(warnings.messages), "");
}

TEST(Cones, TheMatrixPredictsARealStepAndHasTheEigenvaluesFoundWithoutIt) {
  for (const char* q : {"model.q=0", "model.q=0.5", "model.q=inf"}) {
    const Experiment experiment = experiment_of(
        started_up, {q, "network.firms=24", "network.degree=4", "model.sigma=0.5", "start.price=-1e-7",
                     "start.level=-2e-7", "start.target=1e-7", "run.steps=1", "record.series=['price', 'level']"});
    const Member member = Ensemble(read_inputs(experiment)).member(0);
    Vector direction = Cone::uniform_direction(member, -1, -2, 1);
    const Cone cone(member, direction);
    direction.resize(cone.size());
    Vector predicted(cone.size());
    cone.multiply(direction.data(), predicted.data());
    const Outcome outcome = run_all(experiment)[0];
    for (int firm = 0; firm < 24; ++firm) {
      EXPECT_NEAR((RecordView(experiment, outcome, 24).series(1, 0)[firm] / member.reference_price()[firm] - 1) / 1e-7,
                  predicted[firm], 1e-4)
          << q;
      EXPECT_NEAR((RecordView(experiment, outcome, 24).series(1, 1)[firm] / member.reference_level()[firm] - 1) / 1e-7,
                  predicted[24 + firm], 1e-4)
          << q;
    }
    const double dense = std::abs(std::ranges::max(whole_spectrum(cone.matrix().dense(), cone.size()).values, {},
                                                   [](Complex value) { return std::abs(value); }));
    EXPECT_NEAR(cone.spectral_radius(), dense, 1e-6) << q;
    const Shortages none = Cone::without_shortage(member).shortages();
    EXPECT_TRUE(none.short_goods() == 0 && !none.labour) << q;
  }
}

TEST(Lyapunov, EqualsTheConesRateAtAStableEquilibrium) {
  const Experiment experiment =
      experiment_of(started_up, {"model.epsilon=10", "model.speed=0.22", "run.lyapunov=true"});
  StabilityOptions options;
  options.visited = true;
  const Json report = stability(Ensemble(read_inputs(experiment)), options);
  const double rate = std::log(report["spectral_radius"].get<double>());
  const Features features = run_all(experiment)[0].features;
  EXPECT_NEAR(features[Feature::Lyapunov] / rate, 1, 0.01);
  EXPECT_NEAR(-features[Feature::RelaxationTime] * rate, 1, 0.01);
  EXPECT_EQ(report["visited"]["cones"][0]["short_goods"], 0);
}

// Benettin's method: a second trajectory, pulled back to a small distance from the first at intervals.
double two_trajectory_exponent(const Experiment& experiment, int transient, int steps) {
  constexpr int interval = 20;
  constexpr double gap = 1e-10;
  const Ensemble ensemble(read_inputs(experiment));
  Job first = make_job(ensemble, ensemble.member(0));
  first.wants_state = true;
  Job second = first;
  std::vector<double> prices = second[Field::Price].spelled_out(first.layout.firms);
  prices[0] *= 1 + gap;
  second[Field::Price] = prices;
  const std::vector<Job*> jobs{&first, &second};
  const Backend backend = choose_backend({"cpu", 1});
  double growth = 0;
  for (int step = interval; step <= transient + steps; step += interval) {
    for (Job* job : jobs) job->begin(Leg::to(step, 0));
    backend.engine->run(jobs);
    double squares = 0;
    for (const Field field : {Field::Price, Field::Level, Field::Target}) {
      for (int firm = 0; firm < first.layout.firms; ++firm)
        squares += std::pow(second[field][firm] / first[field][firm] - 1, 2);
    }
    const double stretch = std::sqrt(squares) / gap;
    if (step > transient) growth += std::log(stretch);
    const auto pulled_back = [&](double near, double far) { return near + (far - near) / stretch; };
    for (const Macro macro : {Macro::Savings, Macro::Tension}) second[macro] = pulled_back(first[macro], second[macro]);
    for (const int part : first.state_parts()) {
      std::vector<double> values(first.length(part));
      for (std::size_t k = 0; k < values.size(); ++k)
        values[k] = pulled_back(first.values.parts[part][k], second.values.parts[part][k]);
      second.values.parts[part] = values;
    }
  }
  return growth / steps;
}

TEST(Lyapunov, EqualsATwoTrajectoryEstimateInChaos) {
  const Experiment experiment =
      experiment_of("[model]\nspeed = 0.7\nsigma = 0.2\n[run]\nsteps = 6000\nwindow = 4000\n");
  Experiment measured = experiment;
  measured.settings.set(Key::Lyapunov, 1);
  const Outcome outcome = run_all(measured)[0];
  EXPECT_STREQ(pattern_of(regime_of(outcome), outcome.features, Settings()), "chaos");
  EXPECT_NEAR(outcome.features[Feature::Lyapunov] / two_trajectory_exponent(experiment, 2000, 4000), 1, 0.01);
}

constexpr const char* naive =
    "[network]\nfirms = 20\ndegree = 3\ndirected = false\n[model]\nkind = 'naive'\nalpha = 0.3\nalpha_prime = "
    "0.4\nbeta = 0.2\nbeta_prime = 0.5\n";

TEST(Naive, RelaxesInItsClosedFormTimes) {
  const Experiment slow = experiment_of(naive, {"model.epsilon=1e-3", "run.time_step=500", "run.steps=600"});
  const Json report = stability(Ensemble(read_inputs(slow)), {});
  const double closed_form = 2 * 3.001 / 1e-3 / (1.2 - std::sqrt(1.44 - 4 * 0.26));
  EXPECT_NEAR(report["closed_form_small_epsilon"].get<double>() / closed_form, 1, 1e-9);
  EXPECT_NEAR(report["relaxation_time"].get<double>() / closed_form, 1, 0.01);
  EXPECT_NEAR(run_all(slow)[0].features[Feature::RelaxationTime] / closed_form, 1, 0.01);
  const Json fast = stability(Ensemble(read_inputs(experiment_of(naive, {"model.epsilon=1e5"}))), {});
  EXPECT_NEAR(fast["relaxation_time"].get<double>() / fast["closed_form_large_epsilon"].get<double>(), 1, 1e-3);
}

TEST(Naive, SimulatedVolatilityAgreesWithTheLyapunovEquation) {
  for (const char* noise : {"noise.correlation_time=0", "noise.correlation_time=8", "noise.common=true"}) {
    const Experiment experiment = experiment_of(
        naive, {noise, "model.epsilon=0.3", "noise.size=1e-6", "start.size=0", "run.steps=60000", "run.window=59000"});
    const Json predicted = stability(Ensemble(read_inputs(experiment)), {});
    const Features simulated = run_all(experiment)[0].features;
    EXPECT_NEAR(simulated[Feature::PriceVolatility], predicted["price_volatility"].get<double>(),
                3 * simulated[Feature::PriceVolatilityError])
        << noise;
    EXPECT_NEAR(simulated[Feature::LevelVolatility], predicted["level_volatility"].get<double>(),
                3 * simulated[Feature::LevelVolatilityError])
        << noise;
    EXPECT_LT(simulated[Feature::PriceVolatilityError], 0.02 * simulated[Feature::PriceVolatility]) << noise;
  }
}

TEST(Naive, StationaryVariancesAreThoseOfADampedSpringBesideADecay) {
  // x'' + g x' + k x = noise has the variances 1 / (2 g k) and 1 / (2 g), and y' = -a y + noise has 1 / (2 a).
  for (const double damping : {0.5, 7.0, -0.1}) {
    DenseMatrix drift{3, 3};
    drift(0, 2) = 1;
    drift(2, 0) = -4;
    drift(2, 2) = -damping;
    drift(1, 1) = -3;
    DenseMatrix noise{3, 1};
    noise(1, 0) = noise(2, 0) = 1;
    const StationaryVariances found = stationary_variances(drift, noise);
    EXPECT_TRUE(found.is_accurate);
    if (damping < 0) {
      EXPECT_EQ(found.values, Vector(3, infinity));
      continue;
    }
    EXPECT_NEAR(found.values[0], 1 / (8 * damping), 1e-13);
    EXPECT_NEAR(found.values[1], 1 / 6.0, 1e-13);
    EXPECT_NEAR(found.values[2], 1 / (2 * damping), 1e-13);
  }
}

TEST(Naive, SaysThatItHasNoEquilibriumAtOrBelowZero) {
  for (const char* epsilon : {"model.epsilon=0", "model.epsilon=-0.5"})
    EXPECT_TRUE(
        mentions(refusal([&] { run_all(experiment_of(naive, {epsilon})); }), {"naive model has no equilibrium"}));
}

}  // namespace
}  // namespace firmnet::testing
