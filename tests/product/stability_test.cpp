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
        critical_values(Ensemble(experiment_of(started_up, {epsilon})), 0, Key::Speed, {0.1, 0.45}).at(0).value;
    const auto around =
        run_all(experiment_of(started_up, {epsilon, "sweep.key=model.speed",
                                           fmt::format("sweep.values=[{}, {}]", critical - 0.005, critical + 0.005)}));
    EXPECT_EQ(regime_of(around[0]), Regime::Deflationary) << epsilon;
    EXPECT_EQ(regime_of(around[1]), Regime::Competitive) << epsilon;
  }
}

TEST(Cones, TheMatrixPredictsARealStepAndHasTheEigenvaluesFoundWithoutIt) {
  for (const char* q : {"model.q=0", "model.q=0.5", "model.q=inf"}) {
    const Experiment experiment = experiment_of(
        started_up, {q, "network.firms=24", "network.degree=4", "model.sigma=0.5", "start.price=-1e-7",
                     "start.level=-2e-7", "start.target=1e-7", "run.steps=1", "record.series=['price', 'level']"});
    const Member member = Ensemble(experiment).member(0);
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
    const double dense = std::abs(std::ranges::max(all_eigenvalues(cone.matrix().dense(), cone.size()), {},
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
  const Json report = stability(Ensemble(experiment), options);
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
  const Ensemble ensemble(experiment);
  Job first = make_job(ensemble, ensemble.member(0));
  Job second = first;
  second[Field::Price][0] *= 1 + gap;
  const std::vector<Job*> jobs{&first, &second};
  const Backend backend = choose_backend({"cpu", 1});
  double growth = 0;
  for (int step = interval; step <= transient + steps; step += interval) {
    for (Job* job : jobs) {
      (*job)[Macro::LastStep] = step;
      (*job)[Macro::Stop] = 0;
    }
    backend.engine->run({jobs, kernels::Width::F64, [](std::size_t /*job*/) {}});
    double squares = 0;
    for (int row = first.layout.row(Field::Price); row < first.layout.row(Field::OwnStock); ++row)
      squares += std::pow(second.values[row] / first.values[row] - 1, 2);
    const double stretch = std::sqrt(squares) / gap;
    if (step > transient) growth += std::log(stretch);
    for (int row = 0; row < first.layout.kept; ++row) {
      const bool is_state =
          row >= first.layout.row(Field::Price) || row == int(Macro::Savings) || row == int(Macro::Tension);
      if (is_state) second.values[row] = first.values[row] + (second.values[row] - first.values[row]) / stretch;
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
  const Json report = stability(Ensemble(slow), {});
  const double closed_form = 2 * 3.001 / 1e-3 / (1.2 - std::sqrt(1.44 - 4 * 0.26));
  EXPECT_NEAR(report["closed_form_small_epsilon"].get<double>() / closed_form, 1, 1e-9);
  EXPECT_NEAR(report["relaxation_time"].get<double>() / closed_form, 1, 0.01);
  EXPECT_NEAR(run_all(slow)[0].features[Feature::RelaxationTime] / closed_form, 1, 0.01);
  const Json fast = stability(Ensemble(experiment_of(naive, {"model.epsilon=1e5"})), {});
  EXPECT_NEAR(fast["relaxation_time"].get<double>() / fast["closed_form_large_epsilon"].get<double>(), 1, 1e-3);
}

TEST(Naive, SimulatedVolatilityAgreesWithTheLyapunovEquation) {
  for (const char* noise : {"noise.correlation_time=0", "noise.correlation_time=8", "noise.common=true"}) {
    const Experiment experiment = experiment_of(
        naive, {noise, "model.epsilon=0.3", "noise.size=1e-6", "start.size=0", "run.steps=60000", "run.window=59000"});
    const Json predicted = stability(Ensemble(experiment), {});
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

TEST(Naive, SaysThatItHasNoEquilibriumAtOrBelowZero) {
  for (const char* epsilon : {"model.epsilon=0", "model.epsilon=-0.5"})
    EXPECT_TRUE(
        mentions(refusal([&] { run_all(experiment_of(naive, {epsilon})); }), {"naive model has no equilibrium"}));
}

}  // namespace
}  // namespace firmnet::testing
