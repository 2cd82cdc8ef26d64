// The C++ class of live members, on every back end.
#include "support/awkward.hpp"

namespace firmnet::testing {
namespace {

// Every kind of call, with a member that blows up beside the others. Returns all that it reads.
std::vector<double> numbers_of_a_life(const Overrides& overrides, const Machine& machine) {
  const WarningCollector that_nothing_is_recorded;
  LiveEnsemble live({"", awkward, overrides}, machine);
  std::vector<double> all;
  const auto read = [&] {
    for (const char* name : {"price", "stock", "savings"})
      std::ranges::copy(live.get(name).numbers, std::back_inserter(all));
    for (const MemberResult& result : live.judge()) {
      for (const auto& [name, value] : result.features) all.push_back(value);
    }
  };
  live.step(3);
  live.step(2);
  read();
  live.take({4, 1, 1, 0, 2});
  MemberArray levels = live.get("level");
  levels.numbers[0] = 1e300;
  levels.numbers[levels.columns] *= 1.5;
  live.put("level", levels);
  live.put("model.omega", {{0.1, 0.2, 0.1, 0.3, 0.1}});
  live.step(12);
  live.step(1);
  read();
  return all;
}

class CudaLive : public OnCuda {};
ON_EVERY_DEVICE(CudaLive);

TEST_P(CudaLive, HasTheCpusBitsOnBothPaths) {
  const Variable devices("FIRMNET_EMULATOR_DEVICES", "2");
  for (const Overrides& overrides : std::vector<Overrides>{{"network.kind=regular", "run.precision=f32"},
                                                           {"model.cover=1", "run.lyapunov=true", "noise.size=0.01"}}) {
    const Outcome expected{0, {}, numbers_of_a_life(overrides, {"cpu"})};
    for (const char* name : {"resident", "phase"})
      EXPECT_TRUE(same_bits({{0, {}, numbers_of_a_life(overrides, path(name))}}, {expected})) << name;
  }
}

TEST(Live, JudgesAsSimulateDoesAndStepsNotAtAllWhenCancelled) {
  const WarningCollector that_nothing_is_recorded;
  const Source source{"", awkward};
  LiveEnsemble live(source, {"cpu", 2});
  live.step(20);
  Control cancelled;
  cancelled.cancel = true;
  EXPECT_THROW(live.step(50, &cancelled), Interrupted);
  live.step(4);
  const std::vector<MemberResult> judged = live.judge();
  const std::vector<MemberResult> run = simulate(source, {"cpu"});
  ASSERT_EQ(judged.size(), run.size());
  for (std::size_t k = 0; k < run.size(); ++k) {
    const auto numbers = [](const MemberResult& result) {
      Outcome all;
      for (const char* name : {"steps_run", "distance", "max_distance", "drift"})
        all.records.push_back(result.features.at(name));
      return std::vector{all};
    };
    EXPECT_TRUE(same_bits(numbers(judged[k]), numbers(run[k]))) << k;
  }
}

}  // namespace
}  // namespace firmnet::testing
