#include <cfenv>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "kernels/cpu/cpu_engine.hpp"
#include "support/awkward.hpp"

namespace firmnet::testing {
namespace {

TEST(SameBits, OnEveryInstructionSetLayoutAndThreadCount) {
  for (const Overrides& variation : variations) {
    const Experiment experiment = experiment_of(awkward, variation);
    const std::vector<Outcome> expected =
        run_all(experiment, {"cpu", 1, kernels::supported_kernel_sets().front().name, "members"});
    for (const kernels::KernelSet& set : kernels::supported_kernel_sets()) {
      for (const auto& [threads, lanes] : {std::pair(3, "members"), {2, "firms"}}) {
        EXPECT_TRUE(same_bits(run_all(experiment, {"cpu", threads, set.name, lanes}), expected))
            << set.name << ", " << lanes << ", " << list_of(variation);
      }
    }
  }
}

TEST(SameBits, WhateverTheCallersFloatingPointMode) {
  // A collapse in f32 takes numbers to the ends of their range, where the mode matters most.
  const Source source{"",
                      "network = {firms = 12, degree = 3}\nrun = {steps = 900, precision = 'f32', replicas = 9}",
                      {"model.speed=0.02", "model.sigma=3"}};
  const auto features = [&] {
    std::vector<std::uint64_t> bits;
    for (const MemberResult& member : simulate(source, {"cpu", 2})) {
      for (const auto& [name, value] : member.features) bits.push_back(std::bit_cast<std::uint64_t>(value));
    }
    return bits;
  };
  const std::vector<std::uint64_t> expected = features();
  std::fesetround(FE_UPWARD);
#ifdef __x86_64__
  constexpr unsigned flush_denormals = 0x8040;
  _mm_setcsr(_mm_getcsr() | flush_denormals);
#endif
  const std::vector<std::uint64_t> got = features();
  const int rounding_after = std::fegetround();
  std::fesetenv(FE_DFL_ENV);
  EXPECT_EQ(got, expected);
  EXPECT_EQ(rounding_after, FE_UPWARD);
}

// Members end at different steps, so they pass from a twin to a tile to a strip. Some start at the extremes of exp
// and log, where one lane changes the instructions of all.
TEST(SameBits, AsMembersMoveToNarrowerMachines) {
  const std::string text = R"(
network = {firms = 37, degree = 6}
start = {kind = "uniform", level = 0.1}
run = {window = 4, save_states = true}
sweep = [{key = "start.price", values = [-1, 0.2, 1e25, 1e250]}, {key = "run.steps", values = [4, 5, 6, 7, 9, 12, 15, 20, 30]}]
)";
  for (const Overrides& variation : std::vector<Overrides>{{},
                                                           {"run.precision=f32"},
                                                           {"model.q=0.5"},
                                                           {"model.speed=400"},
                                                           {"noise.size=0.01", "record.series=price"},
                                                           {"network.firms=300", "network.kind=scale_free"}}) {
    const Experiment experiment = experiment_of(text, variation);
    const std::vector<Outcome> expected =
        run_all(experiment, {"cpu", 1, kernels::supported_kernel_sets().front().name, "members"});
    for (const kernels::KernelSet& set : kernels::supported_kernel_sets()) {
      for (const char* lanes : {"auto", "firms"})
        EXPECT_TRUE(same_bits(run_all(experiment, {"cpu", 1, set.name, lanes}), expected))
            << set.name << ", " << lanes << ", " << list_of(variation);
    }
  }
}

TEST(SameBits, WhateverIsRecordedOrBatchedWithIt) {
  const std::vector<Outcome> together = run_all(experiment_of(awkward, {"record.series=[]"}));
  Outcome recorded = run_all(experiment_of(awkward))[2];
  ASSERT_FALSE(recorded.records.empty());
  recorded.records.clear();
  EXPECT_TRUE(same_bits({recorded}, {together[2]}));
  const Ensemble ensemble(read_inputs(experiment_of(awkward, {"record.series=[]"})));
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
