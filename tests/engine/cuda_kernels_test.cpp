#include "support/awkward.hpp"

namespace firmnet::testing {
namespace {

// Unrecorded, so that it has the paper's shape.
constexpr const char* papers = R"(
[network]
firms = 70
degree = 15
[start]
size = 0.2
[run]
steps = 20
window = 8
save_states = true
[[sweep]]
key = "model.speed"
from = 0.3
to = 1.6
count = 3
)";

class CudaBits : public OnCuda {
 protected:
  static void expect_cpus_bits(const std::string& toml, const Overrides& overrides) {
    const Experiment experiment = experiment_of(toml, overrides);
    const std::vector<Outcome> expected = run_all(experiment);
    for (const char* name : {"resident", "phase"})
      EXPECT_TRUE(same_bits(run_all(experiment, path(name)), expected)) << name << ", " << list_of(overrides);
  }
};
ON_EVERY_DEVICE(CudaBits);

TEST_P(CudaBits, EqualTheCpusOnBothPaths) {
  for (const Overrides& variation : variations) expect_cpus_bits(awkward, variation);
}

TEST_P(CudaBits, InEveryTechnologyAndPrecision) {
  for (const char* precision : {"run.precision=f64", "run.precision=f32"}) {
    expect_cpus_bits(awkward, {precision, "sweep.1.key=model.q", "sweep.1.values=[0.1, 0.5, inf]", "sweep.0.count=2",
                               "record.members=[1, 3]", "model.lambda=0.7", "run.steps=10"});
  }
}

// Stocks are in registers up to 16 suppliers, in groups of four.
TEST_P(CudaBits, InThePapersEconomyAtEveryKindOfDegree) {
  for (const char* precision : {"run.precision=f64", "run.precision=f32"}) {
    expect_cpus_bits(papers, {precision, "network.firms=34", "run.steps=6", "sweep.0.count=2",
                              "sweep.1.key=network.degree", "sweep.1.values=[1, 6, 15, 16, 17]"});
  }
  expect_cpus_bits(papers, {"network.kind=erdos_renyi", "network.degree=3", "model.phi=2", "run.steps=8"});
}

// Some leave while the others stay, in the middle of their records.
TEST_P(CudaBits, WhenMembersEndInDifferentSlices) {
  const Overrides lengths{"network.firms=6", "network.degree=2", "sweep.0.key=run.steps", "sweep.0.from=10",
                          "sweep.0.to=100",  "sweep.0.count=2",  "sweep.0.scale=linear"};
  expect_cpus_bits(papers, lengths);
  expect_cpus_bits(std::string(papers) + "[record]\nseries = 'price'\nevery = 7\n", lengths);
}

TEST_P(CudaBits, BesideAMemberThatBlowsUp) {
  expect_cpus_bits(papers, {"network.firms=20", "start.kind=uniform", "sweep.0.key=start.price", "sweep.0.from=-1",
                            "sweep.0.to=0.5", "start.size=1e-3", "run.steps=6"});
}

TEST_P(CudaBits, OnAStarAndAChain) {
  const Scratch scratch;
  std::string star = "supplier,buyer\n";
  std::string chain = star;
  for (int firm = 1; firm < 45; ++firm) {
    star += fmt::format("hub,f{0}\nf{0},hub\n", firm);
    chain += fmt::format("f{},f{}\n", firm - 1, firm);
  }
  for (const Path& edges : {scratch.write("star.csv", star), scratch.write("chain.csv", chain)}) {
    for (const char* technology : {"model.q=0", "model.q=0.1"}) {
      expect_cpus_bits(
          fmt::format("[network]\nkind = 'edges'\nfile = '{}'\n[run]\nsteps = 6\nsave_states = true", edges.string()),
          {technology});
    }
  }
}

// 2,100 firms also take the phase path's tallies through more than one round.
TEST_P(CudaBits, WithMoreFirmsThanABlockHasThreads) {
  expect_cpus_bits(papers, {"network.firms=260", "network.degree=1", "run.steps=3", "sweep.count=1", "sweep.to=0.3",
                            "model.sigma=inf", "shock.key=capacity", "shock.size=-0.2"});
  // This kernel has fewer threads, and only the PTX runner is sure to have the memory for it.
  if (GetParam() == "ptx")
    expect_cpus_bits(papers, {"network.firms=226", "network.degree=0", "run.steps=2", "sweep.count=1", "sweep.to=0.3",
                              "model.cover=1", "run.lyapunov=true"});
  const Experiment large = experiment_of("[network]\nfirms = 2100\ndegree = 1\n[run]\nsteps = 2\nsave_states = true");
  EXPECT_TRUE(same_bits(run_all(large, path("auto")), run_all(large)));
}

// Neighbours in a warp stop at different steps, and the last block is not full.
TEST_P(CudaBits, AtAwkwardSizesWithMembersThatEndAtDifferentSteps) {
  const std::vector<Overrides> kernels{{},
                                       {"noise.size=0.02", "run.precision=f32"},
                                       {"shock.key=z"},
                                       {"model.lambda=0.5", "record.series=['price']"},
                                       {"model.q=0.5", "model.sigma=inf"},
                                       {"model.cover=2", "shock.key=capacity"}};
  for (const int firms : {1, 5, 16, 17, 33, 257, 513}) {
    // The emulator is slow at large sizes, and has less shared memory.
    if (firms > 33 && GetParam() == "emulator") continue;
    const Overrides shock{"shock.size=-0.5", fmt::format("shock.firms=f{:02}", firms), "shock.start=2",
                          "shock.duration=2"};
    for (Overrides overrides : kernels) {
      if (!overrides.empty() && overrides.back().starts_with("shock."))
        overrides.insert(overrides.end(), shock.begin(), shock.end());
      overrides.insert(
          overrides.end(),
          {fmt::format("network.firms={}", firms), fmt::format("network.degree={}", std::min(firms - 1, 3)),
           firms > 33 ? "sweep.0.count=1" : "sweep.0.count=3", firms > 33 ? "sweep.0.to=0.3" : "sweep.0.to=1.2",
           "sweep.1.key=run.steps", firms > 33 ? "sweep.1.values=[6, 3]" : "sweep.1.values=[7, 1, 12]"});
      const Experiment experiment = experiment_of(papers, overrides);
      EXPECT_TRUE(same_bits(run_all(experiment, path("auto")), run_all(experiment))) << list_of(overrides);
    }
  }
}

// The resident path skips the phases of shocks while nothing changes.
TEST_P(CudaBits, WithShocksThatAreFarApart) {
  for (const char* firms : {"network.firms=10", "network.firms=20"}) {
    for (const char* economy : {"model.cover=2", "model.b=0.9"}) {
      expect_cpus_bits(papers,
                       {firms, economy, "network.degree=3", "run.steps=80", "sweep.0.key=shock.start", "sweep.0.from=5",
                        "sweep.0.to=63", "sweep.0.scale=linear", "model.speed=0.3", "shock.key=z", "shock.size=-0.2",
                        "shock.firms=f02", "shock.duration=3", "shock.1.key=labour_scale", "shock.1.size=0.1",
                        "shock.1.start=20", "shock.1.duration=9"});
    }
  }
}

TEST_P(CudaBits, InTilesOfEveryWidth) {
  for (const char* members : {"sweep.count=2", "sweep.count=7", "sweep.count=16", "sweep.count=61"})
    expect_cpus_bits(papers, {members, "network.firms=5", "network.degree=2", "run.steps=3"});
  expect_cpus_bits(papers, {"run.replicas=3", "network.firms=11", "network.degree=3", "run.steps=3"});
}

using CudaLibraries = OnCuda;
ON_EVERY_DEVICE(CudaLibraries);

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

#ifdef PTX_RUNNER

// Runs a copy of the runner in whose PTX one instruction of the paper's f64 kernel is replaced.
class Mutated : public ::testing::Test {
 protected:
  // Changes the first `from` after the kernel's first `after`.
  std::string error_with(const std::string& after, const std::string& from, const std::string& to) {
    std::string library = read_file(PTX_RUNNER);
    const std::size_t kernel = library.find(".entry _ZN7firmnet7kernels15resident_kernelIdLNS0_14ResidentKernelE0");
    library.replace(library.find(from, library.find(after, kernel)), from.size(), to);
    const Variable module("FIRMNET_CUDA_MODULE", scratch_.write(fmt::format("mutated{}.so", ++copies_), library));
    try {
      run_all(experiment_of(papers), {"cuda"});
    } catch (const std::runtime_error& error) {
      return error.what();
    }
    return "(it ran)";
  }

 private:
  Scratch scratch_;
  int copies_ = 0;
};

TEST_F(Mutated, AnUnchangedCopyRuns) { EXPECT_EQ(error_with("", "barrier.sync", "barrier.sync"), "(it ran)"); }

TEST_F(Mutated, ARemovedBarrierIsARace) {
  EXPECT_TRUE(mentions(error_with("", "barrier.sync", "//          "), {"shared memory", "resident_kernel"}));
  EXPECT_TRUE(mentions(error_with("phase_production", "barrier.sync", "//          "), {"a race in shared memory"}));
}

// The first loop copies the economy into shared memory.
TEST_F(Mutated, AnIndexOnePastTheEndIsOutOfBounds) {
  EXPECT_TRUE(mentions(error_with("st.shared.v4", "setp.lt", "setp.le"), {"out of bounds", "resident_kernel"}));
}

TEST_F(Mutated, AnUnknownInstructionIsAnError) {
  EXPECT_TRUE(mentions(error_with("", "div.rn.f64", "div.rz.f64"), {"unknown instruction", "div.rz.f64"}));
}

#endif

}  // namespace
}  // namespace firmnet::testing
