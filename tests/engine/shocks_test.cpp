// Every key that a shock can hit.
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

constexpr const char* restless = R"(
[network]
firms = 9
degree = 3
[model]
spend_fraction = 0.8
interest = 0.02
nu = 0.6
sigma = 0.3
[start]
size = 0.3
[run]
steps = 14
[record]
series = ["price", "level", "own_stock"]
)";

double largest_gap(const std::vector<double>& a, const std::vector<double>& b) {
  double gap = a.size() == b.size() ? 0 : infinity;
  for (std::size_t k = 0; k < std::min(a.size(), b.size()); ++k) {
    if (!std::isnan(a[k]) || !std::isnan(b[k]))
      gap = std::isnan(a[k] - b[k]) ? infinity : std::max(gap, std::abs(a[k] - b[k]));
  }
  return gap;
}

std::vector<double> path_of(const Overrides& overrides, const Machine& machine = {"cpu"}) {
  const WarningCollector of_interest;
  return run_all(experiment_of(restless, overrides), machine)[0].records;
}

TEST(Shocks, ToEveryKeyMoveTheEconomyAsInTheReference) {
  for (const std::string& key : shock_target_names()) {
    Overrides overrides;
    if (key == "cover" || key == "refill") overrides.emplace_back("model.cover=2");
    const std::vector<double> unshocked = path_of(overrides);
    overrides.insert(overrides.end(),
                     {"shock.key=" + key, "shock.size=-0.4", "shock.start=3", "shock.duration=4", "shock.recovery=2"});
    const std::vector<double> reference = path_of(overrides, {"reference"});
    EXPECT_GT(largest_gap(reference, unshocked), 1e-5) << key;
    for (const char* lanes : {"members", "firms"})
      EXPECT_LT(largest_gap(path_of(overrides, {"cpu", 1, "auto", lanes}), reference), 1e-10) << key << ", " << lanes;
  }
}

TEST(Shocks, ThatLastFromTheStartEqualAnotherValueOfTheirKey) {
  for (const auto& [key, halved] :
       {std::pair("speed", "0.225"), {"sigma", "0.15"}, {"omega", "0.05"}, {"interest", "0.01"}, {"nu", "0.3"}}) {
    EXPECT_EQ(largest_gap(path_of({fmt::format("shock.key={}", key), "shock.size=-0.5"}),
                          path_of({fmt::format("model.{}={}", key, halved)})),
              0)
        << key;
  }
}

TEST(Shocks, ThatLeaveTheirKeysRangeOrDoNothingAreNamed) {
  const auto refusal_of = [](const Overrides& overrides) { return refusal([&] { path_of(overrides); }); };
  EXPECT_TRUE(mentions(refusal_of({"shock.key=nu", "shock.size=0.5", "shock.1.key=nu", "shock.1.size=0.5"}),
                       {"model.nu from 0.6 to 1.35", "at most 1"}));
  EXPECT_TRUE(mentions(refusal_of({"shock.key=refill", "shock.size=1"}), {"only buffers", "model.cover"}));
  EXPECT_TRUE(
      mentions(refusal_of({"shock.key=omega", "shock.size=1", "shock.firms=f1"}), {"omega is the household's"}));
  const WarningCollector warnings;
  const Ensemble no_interest(read_inputs(experiment_of("", {"shock.key=interest", "shock.size=1"})));
  EXPECT_TRUE(mentions(list_of(warnings.messages), {"model.interest = 0 does nothing"}));
}

}  // namespace
}  // namespace firmnet::testing
