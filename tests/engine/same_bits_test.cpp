#include "kernels/cpu/cpu_engine.hpp"
#include "support/awkward.hpp"

namespace firmnet::testing {
namespace {

TEST(SameBits, OnEveryInstructionSetLayoutAndThreadCount) {
  for (const Overrides& variation : variations) {
    const Experiment experiment = experiment_of(awkward, variation);
    const std::vector<Outcome> expected = run_all(experiment, {"cpu", 1, "baseline", "members"});
    for (const kernels::KernelSet& set : kernels::supported_kernel_sets()) {
      for (const auto& [threads, lanes] : {std::pair(3, "members"), {2, "firms"}}) {
        EXPECT_TRUE(same_bits(run_all(experiment, {"cpu", threads, set.name, lanes}), expected))
            << set.name << ", " << lanes << ", " << list_of(variation);
      }
    }
  }
}

TEST(SameBits, WhateverIsRecordedOrBatchedWithIt) {
  const std::vector<Outcome> together = run_all(experiment_of(awkward, {"record.series=[]"}));
  Outcome recorded = run_all(experiment_of(awkward))[2];
  ASSERT_FALSE(recorded.records.empty());
  recorded.records.clear();
  EXPECT_TRUE(same_bits({recorded}, {together[2]}));
  const Ensemble ensemble(experiment_of(awkward, {"record.series=[]"}));
  EXPECT_TRUE(same_bits(Simulator(ensemble, choose_backend({"cpu"})).run({{3, nullptr}}), {together[3]}));
}

TEST(SameBits, BesideAMemberThatBlowsUp) {
  const Overrides starts{"start.kind=uniform", "start.size=1e-3", "sweep.0.key=start.price",
                         "sweep.0.to=0.5",     "sweep.0.count=4", "record.members=[1]"};
  Overrides with_dead = starts;
  with_dead.emplace_back("sweep.0.from=-1");
  const std::vector<Outcome> outcomes = run_all(experiment_of(awkward, with_dead), {"cpu", 1, "auto", "members"});
  EXPECT_EQ(regime_of(outcomes[0]), Regime::Collapse);
  EXPECT_EQ(outcomes[0].features[Feature::StepsRun], 1);
  EXPECT_TRUE(same_bits({outcomes[3]}, {run_all(experiment_of(awkward, starts))[3]}));
}

}  // namespace
}  // namespace firmnet::testing
