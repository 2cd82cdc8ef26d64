// members.csv and cells.csv.
#pragma once

#include "host/analysis/outcome.hpp"
#include "host/analysis/regimes.hpp"

namespace firmnet {

using RegimeCounts = std::array<std::uint32_t, regime_count>;

// ",model.speed,model.sigma", and the same columns' values for a member.
std::string sweep_header(const Experiment& experiment);
std::string sweep_cells(const Experiment& experiment, std::uint64_t member);
// "model.speed = 0.3, model.sigma = 1"
std::string describe_point(const Experiment& experiment, std::uint64_t member);
// Refuses a carried column that has the name of one of ours.
void check_carried_names(const Experiment& experiment);

class MembersCsv {
 public:
  MembersCsv(const Path& file, const Experiment& experiment);
  void add(const Outcome& outcome, Regime regime);
  void commit() { file_.commit(); }

  // Calls `visit` with each row's member and features.
  static void read(const Path& file, const Experiment& experiment, const std::function<void(const Outcome&)>& visit);

 private:
  AtomicFile file_;
  const Experiment& experiment_;
  std::vector<Feature> columns_;
};

class CellsCsv {
 public:
  CellsCsv(const Path& file, const Experiment& experiment);
  // In ascending order of member. An inferred cell is one that refinement did not run.
  void add(std::uint64_t member, Regime regime, bool inferred);
  void commit();

 private:
  void write_row(std::uint64_t point, const RegimeCounts& counts, bool inferred);

  AtomicFile file_;
  const Experiment& experiment_;
  std::vector<RegimeCounts> counts_;  // only with replicas: without, each row is written as it comes
};

}  // namespace firmnet
