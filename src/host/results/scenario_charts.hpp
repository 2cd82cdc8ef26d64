// The pictures of one point of a scenario. They share a time axis, which ends once nothing changes any more.
#pragma once

#include "host/report/plot.hpp"
#include "host/scenario/scores.hpp"

namespace firmnet {

class ScenarioCharts {
 public:
  ScenarioCharts(const AccountPlan& plan, const PointAccount& point);

  [[nodiscard]] Lapse shown() const { return shown_; }
  [[nodiscard]] std::vector<Month> months_shown() const;
  // As it follows a number.
  [[nodiscard]] std::string unit_of_money() const;

  // With bands over replicas, the two static answers and what was observed, where there are any.
  [[nodiscard]] Chart path(Quantity quantity) const;
  [[nodiscard]] Chart direct_and_indirect() const;
  [[nodiscard]] Chart against_observed(std::size_t series) const;
  [[nodiscard]] Chart output_by_point(const ScenarioAccount& account) const;
  [[nodiscard]] Map map(Quantity quantity, bool of_regions, std::size_t most_rows) const;
  [[nodiscard]] BarChart value_added_by_month() const;
  [[nodiscard]] BarChart value_added_by_group(bool of_regions) const;
  [[nodiscard]] BarChart causes() const;

 private:
  [[nodiscard]] Chart blank(const std::string& title, const std::string& up = "% from unshocked") const;
  [[nodiscard]] Curve curve(const Books& books, Quantity quantity, int group, Curve look) const;
  void add_simpler(Chart& chart, Quantity quantity, int group) const;
  void add_observed(Chart& chart, std::size_t series) const;

  const AccountPlan& plan_;
  const PointAccount& point_;
  Lapse shown_;
  std::vector<Mark> dates_;
};

// With commas between thousands, and three digits or more.
std::string money_text(double amount);

}  // namespace firmnet
