// run.quick stops only what is plain, and leaves every other member as it was.
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

Experiment diagram(Overrides more) {
  Overrides all{"network.firms=12",        "network.degree=4",        "run.steps=6000",
                "run.window=1500",         "sweep.0.key=model.speed", "sweep.0.values=[0.05,0.15,0.3,0.6,0.9]",
                "sweep.1.key=model.sigma", "sweep.1.values=[0.1,0.9]"};
  all.insert(all.end(), more.begin(), more.end());
  const WarningCollector of_keys_set_twice;
  return experiment_of("", all);
}

bool was_decided(const Outcome& outcome) {
  return outcome.features[Feature::Stop] == int(kernels::StopReason::Decided);
}

TEST(Quick, ADecidedMemberIsAShorterRunAndTheOthersKeepTheirBits) {
  for (const char* kind : {"seed=1", "model.q=0.5", "run.precision=f32", "run.lyapunov=true"}) {
    const std::vector<Outcome> whole = run_all(diagram({kind}));
    const std::vector<Outcome> quick = run_all(diagram({kind, "run.quick=true"}));
    EXPECT_GT(std::ranges::count_if(quick, was_decided), 0) << kind;
    for (std::size_t id = 0; id < whole.size(); ++id) {
      const Features& features = quick[id].features;
      if (!was_decided(quick[id])) {
        EXPECT_TRUE(same_bits({quick[id]}, {whole[id]})) << kind << ", member " << id;
        continue;
      }
      const Ensemble ensemble(read_inputs(diagram({kind, fmt::format("run.steps={}", features[Feature::StepsRun]),
                                                   fmt::format("run.window={}", features[Feature::WindowSteps])})));
      Outcome shorter = Simulator(ensemble, choose_backend({"cpu"})).run({{id, nullptr}})[0];
      shorter.features[Feature::Stop] = int(kernels::StopReason::Decided);
      for (const Feature unknown : {Feature::PeakLoss, Feature::CumulativeLoss, Feature::RecoveryTime})
        shorter.features[unknown] = not_a_number;
      EXPECT_TRUE(same_bits({quick[id]}, {shorter})) << kind << ", member " << id;
      EXPECT_GT(features[Feature::MinDistance], 1e-2);
    }
  }
}

TEST(Quick, DoesNotWaitForADeepDeflationToRest) {
  Overrides far{"model.sigma=inf", "start.kind=uniform", "start.price=0.35", "start.level=63"};
  const Outcome whole = run_all(experiment_of("", far))[0];
  far.emplace_back("run.quick=true");
  const Outcome quick = run_all(experiment_of("", far))[0];
  EXPECT_EQ(regime_of(whole), Regime::Deflationary);
  EXPECT_EQ(regime_of(quick), Regime::Deflationary);
  EXPECT_EQ(quick.features[Feature::StepsRun], 1000);
  EXPECT_GT(quick.features[Feature::Move], 1e-3);
}

TEST(Quick, WaitsForShocksAndSparesRecordedMembers) {
  int decided = 0;
  for (const Outcome& outcome :
       run_all(diagram({"run.quick=true", "shock.size=-0.01", "shock.start=2000", "shock.duration=5"}))) {
    decided += was_decided(outcome) ? 1 : 0;
    EXPECT_TRUE(!was_decided(outcome) || outcome.features[Feature::StepsRun] >= 3005);
  }
  EXPECT_GT(decided, 0);
  EXPECT_TRUE(same_bits(run_all(diagram({"run.quick=true", "record.aggregates=true"})),
                        run_all(diagram({"record.aggregates=true"}))));
}

TEST(Quick, DecidesOnTheReferenceBackEndToo) {
  const Experiment experiment = diagram({"run.quick=true", "sweep.0.values=[0.05,0.9]"});
  const std::vector<Outcome> fast = run_all(experiment);
  const std::vector<Outcome> plain = run_all(experiment, {"reference"});
  EXPECT_GT(std::ranges::count_if(plain, was_decided), 0);
  for (std::size_t id = 0; id < fast.size(); ++id) EXPECT_EQ(regime_of(plain[id]), regime_of(fast[id])) << id;
}

class CudaQuick : public OnCuda {};

TEST_P(CudaQuick, EqualsTheCpuOnBothPaths) {
  const Experiment experiment = diagram(
      {"run.quick=true", "run.steps=3000", "run.window=500", "sweep.0.values=[0.15,0.9]", "sweep.1.values=[0.9]"});
  const std::vector<Outcome> expected = run_all(experiment);
  EXPECT_GT(std::ranges::count_if(expected, was_decided), 0);
  for (const char* name : {"resident", "phase"}) EXPECT_TRUE(same_bits(run_all(experiment, path(name)), expected));
}
ON_DEVICES(CudaQuick, "ptx", "gpu");

}  // namespace
}  // namespace firmnet::testing
