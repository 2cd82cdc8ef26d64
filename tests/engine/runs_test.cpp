// Result folders: resuming, shards, saved states. These are also the tests for ThreadSanitizer.
#include <thread>

#include "host/run/run.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

class Runs : public ::testing::Test {
 protected:
  RunReport run_into(const std::string& name, const Overrides& overrides = {}, RunOptions options = {}) {
    options.output = scratch_ / name;
    if (options.machine.backend == "auto") options.machine = {"cpu", 3};
    return firmnet::Run(experiment_of(toml_, overrides), options).execute();
  }
  static RunOptions shard(int index, int count, bool resume = false) { return {"", {}, index, count, resume}; }
  std::string content(const std::string& name) { return read_file(scratch_ / name); }

  void expect_same_results(const std::string& a, const std::string& b) {
    for (const char* file : {"/members.csv", "/cells.csv", "/series.csv", "/aggregates.csv", "/bands.csv"})
      EXPECT_TRUE(content(a + file) == content(b + file)) << file;
  }

  std::string toml_ =
      "[network]\nfirms = 7\ndegree = 2\n[model]\nsigma = 0.1\n[run]\nsteps = 30\nreplicas = 2\n[record]\nseries = "
      "'price'\nformat = 'csv'\nevery = 10\n"
      "[[sweep]]\nkey = 'model.speed'\nfrom = 0.1\nto = 0.9\ncount = 9\n";
  Scratch scratch_;
};

TEST_F(Runs, MergedShardsEqualOneRun) {
  run_into("whole");
  for (int index = 0; index < 3; ++index)
    EXPECT_EQ(run_into(std::to_string(index), {}, shard(index, 3)).summary.members, 6);
  merge(Shards({scratch_ / "2", scratch_ / "0", scratch_ / "1"}), scratch_ / "merged", false);
  expect_same_results("whole", "merged");
}

TEST_F(Runs, MergeNamesMissingRepeatedAndForeignShards) {
  run_into("a", {}, shard(0, 3));
  run_into("b", {}, shard(0, 3));
  run_into("c", {"model.omega=0.2"}, shard(1, 3));
  EXPECT_TRUE(mentions(refusal([&] {
                         merge(Shards({scratch_ / "a", scratch_ / "b", scratch_ / "c"}), scratch_ / "merged", false);
                       }),
                       {"0/3 is repeated", "c is foreign", "model.omega was 0.1 and is 0.2", "missing: 1/3, 2/3"}));
  EXPECT_FALSE(std::filesystem::exists(scratch_ / "merged"));
}

TEST_F(Runs, ATruncatedChunkIsRefusedByMergeAndRedoneByResume) {
  run_into("whole");
  for (int index = 0; index < 2; ++index) run_into(std::to_string(index), {}, shard(index, 2));
  const Path chunk = std::filesystem::directory_iterator(scratch_ / "1/chunks")->path();
  std::filesystem::resize_file(chunk, std::filesystem::file_size(chunk) / 2);
  const auto join = [&] { merge(Shards({scratch_ / "0", scratch_ / "1"}), scratch_ / "merged", false); };
  EXPECT_TRUE(mentions(refusal(join), {chunk.filename(), "--resume"}));
  run_into("1", {}, shard(1, 2, true));
  join();
  expect_same_results("whole", "merged");
}

TEST_F(Runs, ACancelledRunResumesToTheSameFiles) {
  const Overrides longer{"sweep.count=60"};
  run_into("whole", longer);
  Control control;
  RunOptions options;
  options.control = &control;
  std::jthread canceller([&] {
    while (control.done < 10) std::this_thread::yield();
    control.cancel = true;
  });
  try {
    run_into("parts", longer, options);
  } catch (const Interrupted&) {
    EXPECT_FALSE(std::filesystem::exists(scratch_ / "parts/members.csv"));
  }
  run_into("parts", longer, shard(0, 1, true));
  expect_same_results("whole", "parts");
}

TEST_F(Runs, MixedPrecisionOnSeveralEmulatedDevicesEqualsTheCpu) {
  const Overrides mixed{"run.precision=mixed", "sweep.count=3"};
  run_into("cpu", mixed);
  const Variable module("FIRMNET_CUDA_MODULE", EMULATOR);
  const Variable devices("FIRMNET_EMULATOR_DEVICES", "2");
  run_into("cuda", mixed, {"", {"cuda", 2}});
  expect_same_results("cpu", "cuda");
}

TEST_F(Runs, ResumeNamesAChangedKeyOrFile) {
  toml_ += fmt::format("[[sweep]]\nfile = '{}'\n", scratch_.write("points.csv", "model.b\n0.9\n").string());
  run_into("run");
  EXPECT_TRUE(
      mentions(refusal([&] { run_into("run", {"run.steps=40"}, shard(0, 1, true)); }), {"run.steps was 30 and is 40"}));
  std::ignore = scratch_.write("points.csv", "model.b\n0.8\n");
  EXPECT_TRUE(
      mentions(refusal([&] { run_into("run", {}, shard(0, 1, true)); }), {"content of sweep.1.file has changed"}));
}

TEST_F(Runs, AResultIsNotOverwrittenUnaskedNorWrittenTwiceAtOnce) {
  run_into("run");
  const std::string before = content("run/members.csv");
  EXPECT_TRUE(mentions(refusal([&] { run_into("run", {"seed=2"}); }), {"--overwrite"}));
  EXPECT_EQ(content("run/members.csv"), before);
  const ResultFolder held(scratch_ / "run", {"run", ResultFolder::Existing::Resume, {}, {}});
  EXPECT_TRUE(mentions(refusal([&] { run_into("run", {}, shard(0, 1, true)); }), {"another run"}));
}

TEST_F(Runs, TheResolvedExperimentRunsAgainToTheSameResult) {
  run_into("first", {"model.theta={uniform=[0.1, 0.2]}", "shock.size=-0.1", "shock.firms=f02", "title=a \"b\" \\ c"});
  run({scratch_ / "first/experiment.toml"}, {scratch_ / "second", {"cpu"}});
  expect_same_results("first", "second");
  EXPECT_EQ(content("first/experiment.toml"), content("second/experiment.toml"));
}

TEST_F(Runs, ASavedStateGoesOnBitForBit) {
  for (const Overrides& variation : {Overrides{"noise.size=0.01", "noise.memory=0.5"},
                                     {"run.lyapunov=true"},
                                     {"model.q=0.1", "run.precision=f32"}}) {
    const auto with = [&](Overrides overrides) {
      overrides.insert(overrides.end(), variation.begin(), variation.end());
      overrides.insert(overrides.end(), {"run.save_states=true", "run.window=10"});
      return overrides;
    };
    const RunOptions again{"", {}, 0, 1, false, true};
    run_into("long", with({"run.steps=60"}), again);
    run_into("first", with({}), again);
    run_into("second", with({"start.kind=saved", "start.from=" + (scratch_ / "first").string()}), again);
    for (const char* file : {"/members.csv", "/states.bin"})
      EXPECT_TRUE(content(std::string("long") + file) == content(std::string("second") + file))
          << file << ", " << list_of(variation);
  }
}

TEST_F(Runs, AStateFromAnotherNetworkIsRefused) {
  run_into("first", {"run.save_states=true"});
  EXPECT_TRUE(
      mentions(refusal([&] {
                 run_into("second", {"seed=2", "start.kind=saved", "start.from=" + (scratch_ / "first").string()});
               }),
               {"another network"}));
}

TEST_F(Runs, RelabellingUsesTheStoredFeaturesAlone) {
  run_into("run", {"run.steps=300", "model.sigma=1"});
  relabel(scratch_ / "run", {}, scratch_ / "same", false);
  EXPECT_EQ(content("same/members.csv"), content("run/members.csv"));
  const RunReport loose = relabel(
      scratch_ / "run", {"thresholds.stationary=100", "thresholds.near_equilibrium=1e3", "thresholds.drift=100"},
      scratch_ / "loose", false);
  EXPECT_NE(content("loose/members.csv"), content("run/members.csv"));
  EXPECT_EQ(loose.summary.regimes.at("oscillating"), 0);
}

TEST(States, AreReadByTheNamesOfTheirFields) {
  const State state =
      run_all(experiment_of("network = {firms = 3, degree = 1}\nrun = {steps = 5, save_states = true}"))[0].state;
  StateFields stored = StateFields::current();
  std::vector<double> numbers = state.numbers;
  constexpr int header = 6;
  const auto prices = numbers.begin() + header + std::ssize(stored.economy);
  std::swap(stored.firm[0], stored.firm[1]);
  std::swap_ranges(prices, prices + 3, prices + 3);
  ASSERT_EQ(stored.economy[0], "step");
  stored.economy.erase(stored.economy.begin());
  numbers.erase(numbers.begin() + header);
  std::vector<double> expected = state.numbers;
  expected[header] = 0;
  EXPECT_EQ(State::from_stored(numbers, stored).value_or(State()).numbers, expected);
  EXPECT_FALSE(State::from_stored(numbers, StateFields::current()));
}

}  // namespace
}  // namespace firmnet::testing
