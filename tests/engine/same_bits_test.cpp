#include "kernels/cpu/cpu_engine.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

// Ragged links, sizes that fill no vector or warp, and speeds from collapse to chaos.
constexpr const char* awkward = R"(
[network]
kind = "erdos_renyi"
firms = 37
degree = 6
[model]
sigma = 0.1
[start]
size = 0.2
[run]
steps = 24
window = 10
save_states = true
[record]
series = ["price", "level", "fill", "consumed"]
members = [1, 2]
every = 3
format = "csv"
[[sweep]]
key = "model.speed"
from = 0.05
to = 1.6
count = 5
)";

const std::vector<Overrides> variations{
    {},
    {"run.precision=f32"},
    {"run.lyapunov=true"},
    {"sweep.1.key=model.q", "sweep.1.values=[0.1, 0.5, inf]", "sweep.0.count=2", "run.lyapunov=true"},
    {"model.sigma=inf", "model.phi=2.5", "model.lambda=0.5", "model.nu=0.3", "model.spend_fraction=0.9"},
    {"model.sigma={uniform=[0, 1]}", "model.weight={uniform=[0.5, 1.5]}", "model.keep_surplus=true"},
    {"sweep.1.key=network.firms", "sweep.1.values=[9, 70]", "sweep.2.key=run.steps", "sweep.2.values=[5, 19]",
     "sweep.0.count=2"},
    {"sweep.1.key=noise.size", "sweep.1.values=[0, 0.02]", "sweep.0.count=2", "noise.memory=0.7"},
    {"noise.size=0.02", "noise.common=true", "run.precision=f32", "shock.key=theta", "shock.size=0.5",
     "shock.firms=f03", "shock.start=4", "shock.duration=3", "shock.recovery=2"},
};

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

using CudaBits = OnCuda;
ON_EMULATOR_AND_GPU(CudaBits);

TEST_P(CudaBits, EqualTheCpusOnBothPaths) {
  for (const Overrides& variation : variations) {
    const Experiment experiment = experiment_of(awkward, variation);
    const std::vector<Outcome> expected = run_all(experiment);
    for (const char* name : {"resident", "phase"})
      EXPECT_TRUE(same_bits(run_all(experiment, path(name)), expected)) << name << ", " << list_of(variation);
  }
}

class Emulated : public ::testing::Test {
 protected:
  static std::vector<Outcome> on(const char* path, const Overrides& overrides = {}) {
    return run_all(experiment_of(awkward, overrides), {"cuda", 2, "auto", "auto", path});
  }
  static std::vector<Outcome> on_cpu(const Overrides& overrides = {}) {
    return run_all(experiment_of(awkward, overrides));
  }

 private:
  Variable module_{"FIRMNET_CUDA_MODULE", EMULATOR};
};

TEST_F(Emulated, EveryThreadOrderGivesTheSameBits) {
  for (const char* order : {"reverse", "shuffled"}) {
    const Variable chosen("FIRMNET_EMULATOR_ORDER", order);
    for (const Overrides& variation : {variations[2], variations[3], variations[6], variations[7]}) {
      for (const char* path : {"resident", "phase"})
        EXPECT_TRUE(same_bits(on(path, variation), on_cpu(variation)))
            << order << ", " << path << ", " << list_of(variation);
    }
  }
}

TEST_F(Emulated, ChunksFitTheFreeMemoryOfSeveralDevices) {
  const Variable devices("FIRMNET_EMULATOR_DEVICES", "2");
  const Variable memory("FIRMNET_EMULATOR_MEMORY", "70000");
  for (const char* path : {"resident", "phase"}) EXPECT_TRUE(same_bits(on(path), on_cpu()));
}

TEST_F(Emulated, AFailedAllocationShrinksTheChunk) {
  const Variable largest("FIRMNET_EMULATOR_LARGEST", "16000");
  for (const char* path : {"resident", "phase"}) EXPECT_TRUE(same_bits(on(path), on_cpu()));
}

TEST_F(Emulated, AnEconomyThatCannotFitIsAnError) {
  const Variable largest("FIRMNET_EMULATOR_LARGEST", "2000");
  EXPECT_THROW(on("auto"), std::runtime_error);
}

TEST_F(Emulated, AnEconomyTooLargeForSharedMemoryTakesThePhasePath) {
  const Overrides large{"network.firms=401", "run.steps=3", "sweep.count=3"};
  EXPECT_THROW(on("resident", large), std::runtime_error);
  EXPECT_TRUE(same_bits(on("auto", large), on_cpu(large)));
}

TEST_F(Emulated, AutoUsesADeviceOnlyIfThereIsOne) {
  EXPECT_EQ(choose_backend({}).name, "cuda");
  const Variable none("FIRMNET_EMULATOR_DEVICES", "0");
  EXPECT_TRUE(mentions(choose_backend({}).why_no_gpu, {"driver"}));
  EXPECT_THROW(choose_backend({"cuda"}), std::runtime_error);
}

using CudaLibraries = OnCuda;
ON_EMULATOR_AND_GPU(CudaLibraries);

TEST_P(CudaLibraries, BatchedLuFindsTheHostsEquilibria) {
  const std::string toml =
      "[network]\nfirms = 9\ndegree = 3\n[run]\nsteps = 1\n[record]\nseries = 'price'\n[[sweep]]\nkey = "
      "'model.epsilon'\nvalues = [-2, 0.1, 1, 10]";
  const std::vector<Outcome> host = run_all(experiment_of(toml));
  const std::vector<Outcome> batched = run_all(experiment_of(toml, {"run.solver=cublas"}));
  for (std::size_t member = 0; member < host.size(); ++member) {
    EXPECT_EQ(batched[member].features[Feature::HasEquilibrium], member == 0 ? 0 : 1);
    EXPECT_NEAR(batched[member].records.back() / host[member].records.back(), 1, 1e-12);
  }
}

TEST_P(CudaLibraries, NoisyNaiveEnsemblesAgreeWithTheCpu) {
  const Experiment experiment = experiment_of(
      "[network]\nfirms = 9\ndegree = 3\n[model]\nkind = 'naive'\n[noise]\nsize = 1e-3\n[run]\nsteps = "
      "40\n[[sweep]]\nkey = 'noise.correlation_time'\nvalues = [0, 2, 5]");
  const std::vector<Outcome> cpu = run_all(experiment);
  const std::vector<Outcome> cuda = run_all(experiment, path("auto"));
  for (std::size_t member = 0; member < cpu.size(); ++member)
    EXPECT_NEAR(cuda[member].features[Feature::PriceVolatility] / cpu[member].features[Feature::PriceVolatility], 1,
                1e-9);
}

}  // namespace
}  // namespace firmnet::testing
