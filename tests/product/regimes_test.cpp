#include <random>
#include <set>

#include "host/analysis/refinement.hpp"
#include "host/studies/registry.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

Outcome paper_economy(const Overrides& overrides) { return run_all(experiment_of("", overrides))[0]; }

std::string pattern(const Outcome& outcome) { return pattern_of(regime_of(outcome), outcome.features, Settings()); }

TEST(Regimes, AgreeWithTheReferenceLabels) {
  const Experiment experiment =
      experiment_of(fmt::format("[[sweep]]\nfile = '{}'", (fixtures / "regimes.csv").string()));
  const std::vector<std::string>& expected = experiment.axes[0].columns.back().labels;
  const std::vector<Outcome> outcomes = run_all(experiment);
  std::size_t agreeing = 0;
  for (std::size_t member = 0; member < outcomes.size(); ++member) {
    const bool agrees = name_of(regime_of(outcomes[member])) == expected[member];
    EXPECT_TRUE(agrees || expected[member] != "crises") << member;
    agreeing += agrees ? 1 : 0;
  }
  EXPECT_GE(double(agreeing), 0.98 * 578);
}

TEST(Regimes, DeepDeflationIsNoCollapse) {
  const Outcome outcome = paper_economy({"model.sigma=inf", "model.speed=0.125"});
  EXPECT_EQ(regime_of(outcome), Regime::Deflationary);
  EXPECT_NEAR(outcome.features[Feature::PriceLevel], 77, 3);
}

TEST(Regimes, CollapseIsOfTwoKinds) {
  EXPECT_EQ(pattern(paper_economy({"model.sigma=inf", "model.speed=0.1", "start.kind=uniform", "start.price=1e-4",
                                   "start.level=1e-4", "start.target=0"})),
            "drift");
  const Outcome sudden = paper_economy({"model.sigma=inf", "model.speed=0.9"});
  EXPECT_EQ(pattern(sudden), "blow_up");
  EXPECT_LT(sudden.features[Feature::StepsRun], 1000);
}

TEST(Regimes, TheWayToDeflationIsNoCollapse) {
  EXPECT_EQ(regime_of(paper_economy({"model.speed=0.3912"})), Regime::Undecided);
  EXPECT_EQ(regime_of(paper_economy({"model.speed=0.3912", "run.steps=30000"})), Regime::Deflationary);
  const std::string sweeps = R"(sweep = [{key = "model.speed", values = [0.12, 0.14, 0.17, 0.25]},
                                         {key = "run.steps", values = [800, 1200, 1600, 2000, 3000, 4000, 40000]}])";
  for (const char* window : {"run.window=500", "run.window=2500"}) {
    const auto outcomes = run_all(experiment_of(sweeps, {"network.firms=30", "network.degree=6", window}));
    for (const Outcome& outcome : outcomes) {
      EXPECT_NE(regime_of(outcome), Regime::Collapse) << outcome.member << ", " << window;
      EXPECT_TRUE(outcome.member % 7 != 6 || regime_of(outcome) == Regime::Deflationary) << outcome.member;
    }
  }
}

TEST(Regimes, AnEconomyThatCreepsNearEquilibriumIsUndecided) {
  const auto after = [](const char* speed, const char* push) {
    return paper_economy({speed, push, "start.kind=uniform", "run.steps=8000", "run.window=2000"});
  };
  const Outcome leaving = after("model.speed=0.38", "start.price=1e-9");
  EXPECT_LT(leaving.features[Feature::Distance], 1e-4);
  EXPECT_EQ(regime_of(leaving), Regime::Undecided);
  const Outcome nearing = after("model.speed=0.392", "start.price=1e-3");
  EXPECT_LT(nearing.features[Feature::Move], 1e-6);
  EXPECT_GT(nearing.features[Feature::Distance], 1e-4);
  EXPECT_EQ(regime_of(nearing), Regime::Undecided);
}

TEST(Regimes, AShortRunIsUndecided) { EXPECT_EQ(regime_of(paper_economy({"run.steps=20"})), Regime::Undecided); }

TEST(Regimes, MixedPrecisionRerunsWhatOverflowsInF32) {
  const Overrides deep{"model.sigma=inf", "model.speed=0.12"};
  EXPECT_EQ(regime_of(paper_economy({deep[0], deep[1], "run.precision=f32"})), Regime::Collapse);
  const Outcome rerun = paper_economy({deep[0], deep[1], "run.precision=mixed"});
  EXPECT_EQ(regime_of(rerun), Regime::Deflationary);
  EXPECT_EQ(rerun.features[Feature::Precision], 64);
  EXPECT_EQ(paper_economy({"model.speed=0.8", "run.precision=mixed"}).features[Feature::Precision], 32);
}

TEST(Regimes, MixedPrecisionTriesOnlyTheStartOfADeepOscillation) {
  // In f32 the first survives by chance.
  for (const char* speed : {"model.speed=0.96", "model.speed=0.94"}) {
    const Overrides deep{speed, "model.sigma=0.9", "run.quick=true"};
    const auto in = [&](const char* precision) { return paper_economy({deep[0], deep[1], deep[2], precision}); };
    const Outcome narrow = in("run.precision=f32");
    const Outcome wide = in("run.precision=f64");
    const Outcome mixed = in("run.precision=mixed");
    ASSERT_EQ(regime_of(narrow), Regime::Oscillating);
    EXPECT_EQ(regime_of(mixed), regime_of(wide));
    const bool survives = regime_of(wide) == Regime::Oscillating;
    EXPECT_EQ(survives, speed != std::string("model.speed=0.96"));
    EXPECT_EQ(mixed.features[Feature::Distance], (survives ? narrow : wide).features[Feature::Distance]);
    EXPECT_EQ(mixed.features[Feature::Work] - narrow.features[Feature::Work],
              survives ? doubted_start_steps : 2 * wide.features[Feature::Work]);
  }
}

TEST(Regimes, EarlyStopWaitsForALateShock) {
  const Outcome outcome = paper_economy(
      {"model.epsilon=10", "model.speed=0.3", "shock.size=-0.05", "shock.start=9000", "shock.duration=5"});
  EXPECT_GT(outcome.features[Feature::StepsRun], 11'000);
  EXPECT_LT(outcome.features[Feature::StepsRun], 20'000);
  EXPECT_GT(outcome.features[Feature::PeakLoss], 0.04);
  EXPECT_GT(outcome.features[Feature::RecoveryTime], 5);
  EXPECT_EQ(regime_of(outcome), Regime::Competitive);
}

TEST(Refinement, FollowsACurvedBorderWithFewCells) {
  constexpr std::size_t side = 257;
  const auto truth = [](std::size_t cell) {
    const std::size_t row = cell / side;
    return std::hypot(double(row) - 100, double(cell % side) - 140) < 70 + 9 * std::sin(double(row) / 5)
               ? Regime::Competitive
               : Regime::Collapse;
  };
  Refinement refinement(side, side);
  std::size_t run = 0;
  for (std::vector<std::uint64_t> cells; !(cells = refinement.next_round()).empty(); run += cells.size()) {
    for (const std::uint64_t cell : cells) refinement.set(cell, truth(cell));
  }
  EXPECT_LT(run, side * side / 15);
  const std::vector<Regime> filled = refinement.filled();
  for (std::size_t cell = 0; cell < filled.size(); ++cell) ASSERT_EQ(filled[cell], truth(cell)) << cell;
}

TEST(Refinement, WantsTheCellsOfItsRoundsInWhateverOrderTheyFinish) {
  for (const unsigned seed : {1U, 2U, 3U}) {
    const auto truth = [&](std::size_t cell) {
      const std::size_t row = cell / 150;
      return Regime(int(1.5 + std::sin(double(row * seed) / 17) * std::cos(double(cell % 150) / 11)));
    };
    Refinement rounds(97, 150);
    Refinement eager = rounds;
    std::multiset<std::uint64_t> expected;
    for (std::vector<std::uint64_t> cells; !(cells = rounds.next_round()).empty();) {
      for (const std::uint64_t cell : cells) rounds.set(*expected.insert(cell), truth(cell));
    }
    std::multiset<std::uint64_t> run;
    std::mt19937 random(seed);
    for (std::vector<std::uint64_t> running = eager.wanted_now(); !running.empty();) {
      std::swap(running[random() % running.size()], running.back());
      eager.set(*run.insert(running.back()), truth(running.back()));
      running.pop_back();
      if (run.size() % 16 == 0 || running.empty()) std::ranges::copy(eager.wanted_now(), std::back_inserter(running));
    }
    EXPECT_EQ(run, expected);
    EXPECT_EQ(eager.filled(), rounds.filled());
  }
}

TEST(Basins, AnUnstableEquilibriumReturnsFromNoPush) {
  const Overrides economy{"model.speed=0.38", "run.steps=8000", "run.window=2000"};
  const Json report = conduct(
      *study_named("", "basins").study(experiment_of("", economy), {{"starts", 1}, {"sizes", {0.01}}}), {"", {"cpu"}});
  EXPECT_EQ(report["points"][0]["reach"]["price"]["up"]["returns"], 0);
}

TEST(Basins, TheBisectedReachSeparatesStartsThatReturnFromThoseThatDoNot) {
  const Overrides economy{"network.firms=20", "network.degree=5", "model.epsilon=10", "model.speed=0.3",
                          "model.sigma=inf"};
  const Json point =
      conduct(*study_named("", "basins").study(experiment_of("", economy), {{"starts", 8}, {"sizes", {1e-3}}}),
              {"", {"cpu"}})["points"][0];
  const Json& reach = point["reach"]["price"]["down"];
  for (const char* end : {"returns", "fails"}) {
    Overrides start = economy;
    start.insert(start.end(), {"start.kind=uniform", "start.price=" + reach[end].dump()});
    EXPECT_EQ(regime_of(paper_economy(start)) == Regime::Competitive, end == std::string("returns"));
  }
  EXPECT_NEAR(reach["fails"].get<double>() / reach["returns"].get<double>(), 1, 0.01);
  EXPECT_EQ(point["fractions"][0]["regimes"]["competitive"]["share"], 1);
  EXPECT_NEAR(point["fractions"][0]["regimes"]["competitive"]["low"].get<double>(), 0.6756, 1e-4);
}

}  // namespace
}  // namespace firmnet::testing
