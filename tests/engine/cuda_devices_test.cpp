// Choosing devices, sharing work among them, and outliving those that fail.
#include <future>
#include <thread>

#include "kernels/backlog.hpp"
#include "kernels/cpu/cpu_engine.hpp"
#include "support/awkward.hpp"

namespace firmnet::testing {
namespace {

const Overrides many_small{"network.firms=6", "network.degree=2", "run.steps=8", "sweep.count=150"};

class Devices : public OnCuda {
 protected:
  static std::vector<Outcome> on(const char* name, const Overrides& overrides = {}) {
    return run_all(experiment_of(awkward, overrides), path(name));
  }
  static std::vector<Outcome> on_cpu(const Overrides& overrides = {}) {
    return run_all(experiment_of(awkward, overrides));
  }
  static std::string error_of(const std::function<void()>& action) {
    try {
      action();
    } catch (const std::runtime_error& error) {
      return error.what();
    }
    return "(no error)";
  }
  static Backend for_work(const std::string& toml, double members) {
    return choose_backend({"auto", 2}, Workload::of(Ensemble(read_inputs(experiment_of(toml))), members));
  }
};
ON_PRETEND_DEVICES(Devices);

TEST_P(Devices, PoolsFitTheFreeMemoryOfSeveralDevices) {
  const Variable devices("FIRMNET_EMULATOR_DEVICES", "2");
  const Variable memory("FIRMNET_EMULATOR_MEMORY", "120000");
  for (const char* path : {"resident", "phase"}) EXPECT_TRUE(same_bits(on(path), on_cpu()));
}

TEST_P(Devices, AFailedAllocationShrinksThePool) {
  const Variable largest("FIRMNET_EMULATOR_LARGEST", "50000");
  for (const char* path : {"resident", "phase"}) EXPECT_TRUE(same_bits(on(path), on_cpu()));
}

TEST_P(Devices, AnEconomyThatCannotFitIsAnErrorUnlessTheCpuMayHelp) {
  const Variable largest("FIRMNET_EMULATOR_LARGEST", "2000");
  EXPECT_TRUE(mentions(error_of([] { on("auto"); }), {"GPU 0", "does not fit"}));
  const WarningCollector warnings;
  EXPECT_TRUE(same_bits(run_all(experiment_of(awkward), {"auto"}), on_cpu()));
}

TEST_P(Devices, AnEconomyTooLargeForSharedMemoryTakesThePhasePath) {
  const Overrides large{GetParam() == "ptx" ? "network.firms=801" : "network.firms=401", "run.steps=3",
                        "sweep.count=3"};
  EXPECT_TRUE(mentions(error_of([&] { on("resident", large); }), {"shared memory", "--cuda-path auto"}));
  EXPECT_TRUE(same_bits(on("auto", large), on_cpu(large)));
}

TEST_P(Devices, AutoUsesADeviceOnlyIfThereIsOne) {
  EXPECT_EQ(choose_backend({}).name, "cuda");
  const Variable none("FIRMNET_EMULATOR_DEVICES", "0");
  EXPECT_TRUE(mentions(choose_backend({}).why_no_gpu, {"no NVIDIA driver"}));
  EXPECT_THROW(choose_backend({"cuda"}), std::runtime_error);
}

TEST_P(Devices, AnOldDriverIsToldBothVersions) {
  const Variable driver("FIRMNET_EMULATOR_DRIVER", "11040");
  EXPECT_TRUE(mentions(choose_backend({}).explain(), {"cpu (", "supports CUDA 11.4", "built with CUDA 1", "or later"}));
}

TEST_P(Devices, ThoseThatAreOldBusyOrFullAreLeftOutAndNamed) {
  const Variable devices("FIRMNET_EMULATOR_DEVICES", "old,busy,good,full");
  const Backend backend = choose_backend({});
  EXPECT_EQ(backend.name, "cuda");
  EXPECT_EQ(backend.device, 2);
  EXPECT_TRUE(mentions(backend.reason, {"GPU 0", "is too old: it is sm_50", "GPU 1", "is busy", "GPU 3", "is full"}));
  EXPECT_TRUE(same_bits(on("auto"), on_cpu()));
  // A rank whose own GPU is of no use takes the next that is.
  EXPECT_EQ(choose_backend({}, {}, 3).device, 2);
}

TEST_P(Devices, WithNoneThatWorksAutoTakesTheCpu) {
  const Variable devices("FIRMNET_EMULATOR_DEVICES", "busy,old");
  EXPECT_TRUE(mentions(choose_backend({}).explain(), {"cpu (", "no GPU: GPU 0", "is busy", "is too old"}));
  EXPECT_TRUE(mentions(error_of([] { choose_backend({"cuda"}); }), {"is busy", "--backend cpu"}));
}

TEST_P(Devices, TheOthersFinishTheWorkOfOneThatFails) {
  const Overrides longer{"network.firms=6", "network.degree=2", "run.steps=200", "sweep.count=3", "sweep.to=0.3"};
  for (const auto& [conditions, backend] : {std::pair("failing,good", "cuda"), {"failing", "auto"}}) {
    const Variable devices("FIRMNET_EMULATOR_DEVICES", conditions);
    const WarningCollector warnings;
    const Machine machine{backend, 2, "auto", "auto", GetParam() == "ptx" ? "resident" : "phase"};
    EXPECT_TRUE(same_bits(run_all(experiment_of(awkward, longer), machine), on_cpu(longer))) << conditions;
    EXPECT_TRUE(mentions(list_of(warnings.messages), {"GPU 0", "launch failure", "goes on without it"}));
  }
  const Variable devices("FIRMNET_EMULATOR_DEVICES", "failing");
  EXPECT_TRUE(mentions(error_of([&] { on("phase", longer); }), {"GPU 0", "launch failure"}));
}

// Counts the jobs that it takes.
class CountingCpu : public kernels::Engine {
 public:
  std::atomic<int> taken = 0;

  void drain(kernels::Backlog& backlog) override {
    backlog.share_among(1, [&](const kernels::JobKind& kind, std::size_t /*members*/) {
      Job* const job = backlog.take_one(kind);
      if (job == nullptr) return;
      ++taken;
      const std::vector<Lodging> own = house(std::array{job});
      while (own[0].pool->size() > 0) backlog.attend(*own[0].pool);
    });
  }
  std::vector<Lodging> house(kernels::Jobs jobs) override { return cpu_->house(jobs); }
  [[nodiscard]] std::string description() const override { return "counting"; }
  [[nodiscard]] std::size_t appetite() const override { return 1000; }

 private:
  std::unique_ptr<kernels::Engine> cpu_ = kernels::make_cpu_engine(kernels::supported_kernel_sets()[0], 1);
};

TEST_P(Devices, GpusAndCoresTakeFromOneQueue) {
  const Variable devices("FIRMNET_EMULATOR_DEVICES", "2");
  const Overrides many{"network.firms=6", "network.degree=2", "run.steps=4", "sweep.count=400"};
  const Ensemble ensemble(read_inputs(experiment_of(awkward, many)));
  const auto cpu = std::make_shared<CountingCpu>();
  Backend backend = choose_backend({"cuda"});
  backend.engine = cuda_module().engine({cuda_module().try_devices(), {}, cpu, emit_warning});
  std::vector<Request> requests;
  for (std::uint64_t member = 0; member < 400; ++member) requests.push_back({member, nullptr});
  EXPECT_TRUE(same_bits(Simulator(ensemble, backend).run(requests), on_cpu(many)));
  EXPECT_LT(cpu->taken, 400);
  EXPECT_TRUE(mentions(choose_backend({"auto", 5}).describe(), {"3 threads"}));
}

// Free GPUs may take every job before a core wakes, so here each feeder is held up at its first.
TEST_P(Devices, CoresTakeWhatBusyGpusLeave) {
  const Ensemble ensemble(read_inputs(experiment_of(awkward, many_small)));
  const auto cpu = std::make_shared<CountingCpu>();
  const auto engine = cuda_module().engine({cuda_module().try_devices(), {}, cpu, emit_warning});
  const auto wait_until = [](const auto& holds) {
    for (int k = 0; k < 60'000 && !holds(); ++k) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  };
  std::atomic<std::size_t> stopped = 0;
  const auto hold_up = [&](Job& /*job*/) {
    ++stopped;
    wait_until([&] { return cpu->taken > 0; });
    return std::optional<Leg>();
  };
  kernels::Backlog backlog({hold_up, [](Job& /*job*/) {}, [](Job& /*job*/) {}});
  std::deque<MemberJob> jobs;
  std::future<void> drained;
  while (cpu->taken == 0 && jobs.size() < 4) {
    const std::array<Job*, 1> next{&jobs.emplace_back(make_job(ensemble, ensemble.member(0)))};
    engine->equip(next, 1);
    backlog.add(next);
    if (!drained.valid()) drained = std::async(std::launch::async, [&] { engine->drain(backlog); });
    wait_until([&] { return stopped == jobs.size(); });
  }
  backlog.close();
  drained.get();
  EXPECT_EQ(cpu->taken, 1);
  EXPECT_GT(jobs.size(), 1U) << "the GPU comes first";
}

TEST_P(Devices, AnErrorInDeliveryEndsTheRun) {
  const Ensemble ensemble(read_inputs(experiment_of(awkward, many_small)));
  std::uint64_t next = 0;
  const auto source = [&] { return next < 150 ? std::optional(Request{next++, nullptr}) : std::nullopt; };
  const auto sink = [](std::uint64_t /*position*/, Outcome&& /*outcome*/) { throw std::runtime_error("disk full"); };
  EXPECT_EQ(error_of([&] { Simulator(ensemble, choose_backend({})).run(source, sink); }), "disk full");
}

TEST_P(Devices, AnotherThreadsUseOfTheLegacyStreamBreaksNoCapture) {
  const Variable neighbour("FIRMNET_EMULATOR_NEIGHBOUR", "1");
  EXPECT_TRUE(same_bits(on("phase"), on_cpu()));
}

TEST_P(Devices, ABrokenCaptureIsTriedAgainAndThenDoneWithout) {
  for (const char* in_a_row : {"2", "1000"}) {
    const Variable broken("FIRMNET_EMULATOR_BROKEN_CAPTURES", in_a_row);
    EXPECT_TRUE(same_bits(on("phase"), on_cpu())) << in_a_row;
  }
}

TEST_P(Devices, AForkedChildIsToldToSpawn) {
  ASSERT_EQ(choose_backend({}).name, "cuda");
  const auto in_child = [] {
    std::fputs(error_of([] { choose_backend({"cuda"}); }).c_str(), stderr);
    std::_Exit(0);
  };
  EXPECT_EXIT(in_child(), ::testing::ExitedWithCode(0), "forked child.*spawn");
}

TEST_P(Devices, AutoLeavesTinyRunsAndLargeMatricesOnTheCpu) {
  EXPECT_EQ(for_work("", 1000).name, "cuda");
  EXPECT_TRUE(mentions(for_work("", 3).explain(), {"cpu (", "too little work"}));
  EXPECT_TRUE(mentions(for_work("run.steps = 10000000", 3).explain(), {"cpu (", "too few firms"}));
  const std::string naive = "model.kind = 'naive'\n";
  EXPECT_TRUE(mentions(for_work(naive, 1000).explain(), {"cpu (", "without noise"}));
  EXPECT_EQ(for_work(naive + "noise.size = 1e-3", 1000).name, "cuda");
  EXPECT_TRUE(mentions(for_work(naive + "noise.size = 1e-3\nnetwork.firms = 200", 1000).explain(),
                       {"cpu (", "batched LU", "400"}));
}

TEST_P(Devices, TheFirstFourthAndSixteenthMembersAreRepeatedOnTheCpu) {
  const Ensemble ensemble(read_inputs(experiment_of(awkward, {"network.firms=6", "network.degree=2", "run.steps=70",
                                                              "sweep.count=20", "sweep.to=0.3", "record.members=[]"})));
  std::vector<Request> requests;
  for (std::uint64_t member = 0; member < 20; ++member) requests.push_back({member, nullptr});
  const Backend backend = choose_backend(path("resident"));
  Simulator(ensemble, backend).run(requests);
  const GpuCheck::Counts counts = backend.check->take();
  EXPECT_EQ(counts.members, 3);
  EXPECT_EQ(counts.economy_steps, 3 * 70);
}

// Only the PTX runner can flip a bit.
using FlippingDevice = Devices;
ON_DEVICES(FlippingDevice, "ptx");

// Rounding absorbs most flips, and then the results are right.
TEST_P(FlippingDevice, ChangesNoResultOfACheckedMemberInSilence) {
  const Overrides one{"network.firms=5", "network.degree=2", "run.steps=70",     "sweep.count=1",
                      "sweep.from=0.6",  "sweep.to=0.6",     "record.series=[]", "record.members=[]"};
  const std::vector<Outcome> right = on_cpu(one);
  for (const char* name : {"resident", "phase"}) {
    int caught = 0;
    for (int division = 1; division < 900; division += 37) {
      const Variable flip("FIRMNET_EMULATOR_FLIP", std::to_string(division));
      const std::string error = error_of([&] { EXPECT_TRUE(same_bits(on(name, one), right)) << division; });
      if (error == "(no error)") continue;
      EXPECT_TRUE(mentions(error, {"GPU 0", "does not have the CPU's bits", "by step", "--backend cpu"}));
      ++caught;
    }
    EXPECT_GT(caught, 0) << name;
  }
}

}  // namespace
}  // namespace firmnet::testing
