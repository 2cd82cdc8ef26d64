// The fixtures are computed figures: most from the authors' program, the rest from a separate NumPy model.
#include "host/results/records.hpp"
#include "host/text/records.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

void expect_close(double got, double wanted) {
  EXPECT_LE(std::abs(got - wanted), 1e-12 + 1e-9 * std::abs(wanted)) << got << " against " << wanted;
}

// Calls `compare` with each row, counted from 0, and a reader of that row's columns.
template <class Compare>
void each_expected_row(const Path& file, const Compare& compare) {
  const Grid grid = parse_delimited(read_file(file), file.string());
  const Records table(grid, 0);
  for (const int row : table.rows)
    compare(row - 1, [&](const std::string& name) { return table.number(row, table.column(name)); });
}

void expect_reference_trajectories(const Machine& machine) {
  int cases = 0;
  for (const auto& folder : std::filesystem::directory_iterator(fixtures / "trajectories")) {
    SCOPED_TRACE(folder.path());
    const Experiment experiment = load_experiment(folder.path() / "experiment.toml");
    const int firms = Ensemble(read_inputs(experiment)).network(0)->firms();
    const Outcome outcome = run_all(experiment, machine)[0];
    const RecordView records(experiment, outcome, firms);
    ASSERT_EQ(records.rows(), 31);
    each_expected_row(folder.path() / "expected_series.csv", [&](int row, const auto& expected) {
      for (int series = 0; series < 3; ++series)
        expect_close(records.series(row / firms + 1, series)[row % firms],
                     expected(experiment.list(Key::Series)[series]));
    });
    each_expected_row(folder.path() / "expected_aggregates.csv", [&](int row, const auto& expected) {
      for (int index = 0; index < 4; ++index)
        expect_close(records.aggregate(row + 1, index), expected(aggregate_names()[index]));
    });
    ++cases;
  }
  EXPECT_EQ(cases, 17);
}

TEST(Trajectories, MatchOnTheReference) { expect_reference_trajectories({"reference"}); }

TEST(Trajectories, MatchOnTheCpu) {
  for (const char* lanes : {"members", "firms"}) expect_reference_trajectories({"cpu", 1, "auto", lanes});
}

using CudaTrajectories = OnCuda;
ON_EVERY_DEVICE(CudaTrajectories);

TEST_P(CudaTrajectories, MatchOnBothPaths) {
  for (const char* name : {"resident", "phase"}) expect_reference_trajectories(path(name));
}

TEST(Trajectories, EquilibriaMatchOrAreAbsent) {
  for (const auto& folder : std::filesystem::directory_iterator(fixtures / "trajectories")) {
    SCOPED_TRACE(folder.path());
    const EquilibriumResult found = equilibrium({folder.path() / "experiment.toml"});
    ASSERT_EQ(found.exists, std::filesystem::exists(folder.path() / "expected_equilibrium.csv"));
    if (!found.exists) continue;
    each_expected_row(folder.path() / "expected_equilibrium.csv", [&](int firm, const auto& expected) {
      expect_close(found.price[firm], expected("price"));
      expect_close(found.level[firm], expected("level"));
    });
  }
}

}  // namespace
}  // namespace firmnet::testing
