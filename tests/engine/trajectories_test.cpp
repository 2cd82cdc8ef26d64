// The fixtures are computed figures: most from the authors' program, the rest from a separate NumPy model.
#include "host/results/records.hpp"
#include "host/text/records.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

void expect_close(double got, double wanted) {
  EXPECT_LE(std::abs(got - wanted), 1e-12 + 1e-9 * std::abs(wanted)) << got << " against " << wanted;
}

// Calls `compare` with each number's row, counted from 0, and its column.
template <class Compare>
void each_expected_number(const Path& file, const Compare& compare) {
  const Grid grid = parse_delimited(read_file(file), file.string());
  const Records table(grid, 0);
  for (const int row : table.rows) {
    for (const std::string& name : table.names) {
      if (name != "step" && name != "firm") compare(row - 1, name, table.number(row, table.column(name)));
    }
  }
}

std::size_t index_in(const std::vector<std::string>& names, const std::string& name) {
  const auto index = std::size_t(std::ranges::find(names, name) - names.begin());
  std::ignore = names.at(index);
  return index;
}

void expect_case(const Path& folder, const Machine& machine) {
  SCOPED_TRACE(folder);
  const WarningCollector quiet;
  const Ensemble ensemble(read_inputs(load_experiment(folder / "experiment.toml")));
  const Experiment& experiment = ensemble.experiment();
  const int firms = ensemble.network(0)->firms();
  const Outcome outcome = run_all(experiment, machine)[0];
  const RecordView records(experiment, outcome, firms);
  ASSERT_EQ(records.rows(), 31);
  each_expected_number(folder / "expected_series.csv", [&](int row, const std::string& name, double wanted) {
    expect_close(records.series(row / firms + 1, index_in(experiment.series(), name))[row % firms], wanted);
  });
  each_expected_number(folder / "expected_aggregates.csv", [&](int row, const std::string& name, double wanted) {
    expect_close(records.aggregate(row + 1, index_in(experiment.aggregates(), name)), wanted);
  });
  if (experiment.list(Key::Measures).empty()) return;
  each_expected_number(folder / "expected_measures.csv", [&](int /*row*/, const std::string& name, double wanted) {
    expect_close(outcome.measures.at(index_in(measure_columns(experiment), name)), wanted);
  });
}

void expect_reference_trajectories(const Machine& machine) {
  int cases = 0;
  for (const char* kind : {"trajectories", "rules"}) {
    for (const auto& folder : std::filesystem::directory_iterator(fixtures / kind)) {
      expect_case(folder.path(), machine);
      ++cases;
    }
  }
  EXPECT_EQ(cases, 23);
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
    each_expected_number(folder.path() / "expected_equilibrium.csv",
                         [&](int firm, const std::string& name, double wanted) {
                           expect_close((name == "price" ? found.price : found.level)[firm], wanted);
                         });
  }
}

}  // namespace
}  // namespace firmnet::testing
