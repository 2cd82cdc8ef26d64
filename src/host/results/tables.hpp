// members.csv and cells.csv.
#pragma once

#include "host/analysis/outcome.hpp"
#include "host/analysis/regimes.hpp"

namespace firmnet {

using RegimeCounts = std::array<std::uint32_t, regime_count>;

// ",model.speed,model.sigma", and the same columns' values for a member.
std::string sweep_header(const Experiment& experiment);
class SweepCells {
 public:
  explicit SweepCells(const Experiment& experiment);
  void append(std::string& text, std::uint64_t member) const;

 private:
  const Experiment& experiment_;
  std::vector<std::vector<std::string>> by_axis_;  // empty where an axis is too long to keep
};
// "model.speed = 0.3, model.sigma = 1"
std::string describe_point(const Experiment& experiment, std::uint64_t member);
// Refuses a carried column that has the name of one of ours.
void check_carried_names(const Experiment& experiment);

// The header of members.csv, and what a row has after the cells of its sweeps.
std::string members_header(const Experiment& experiment);
class VerdictCells {
 public:
  explicit VerdictCells(const Experiment& experiment)
      : features_(feature_columns(experiment)), measures_(measure_columns(experiment).size()) {}
  void append(std::string& row, const Outcome& outcome, Regime regime, const Settings& thresholds) const;

 private:
  std::vector<Feature> features_;
  std::size_t measures_;
};

class MembersCsv {
 public:
  MembersCsv(const Path& file, const Experiment& experiment);
  // Rows may be made on any thread.
  void append_row(std::string& rows, const Outcome& outcome, Regime regime) const;
  void write(const std::string& rows) { file_.write(rows); }
  void commit() { file_.commit(); }

  // Calls `visit` with each row's member, features and measures.
  static void read(const Path& file, const Experiment& experiment, const std::function<void(const Outcome&)>& visit);

 private:
  AtomicFile file_;
  const Experiment& experiment_;
  SweepCells cells_;
  VerdictCells verdicts_;
};

class CellsCsv {
 public:
  CellsCsv(const Path& file, const Experiment& experiment);
  // In ascending order of member. An inferred cell is one that refinement did not run.
  void add(std::uint64_t member, Regime regime, bool inferred);
  void commit();

 private:
  [[nodiscard]] std::string shares_of(const RegimeCounts& counts, bool inferred) const;
  void write_row(std::uint64_t point, const std::string& shares);

  AtomicFile file_;
  const Experiment& experiment_;
  SweepCells cells_;
  std::array<std::array<std::string, 2>, regime_count> alone_;  // the shares of one member, run or inferred
  std::string row_;
  std::vector<RegimeCounts> counts_;  // only with replicas: without, each row is written as it comes
};

}  // namespace firmnet
