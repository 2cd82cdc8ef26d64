// Which members of a scenario keep an account, and how finely. It follows from the experiment alone, so that every back
// end and every shard keeps the same.
#pragma once

#include "host/ensemble/ensemble.hpp"
#include "host/experiment/calendar.hpp"
#include "host/scenario/breakdown.hpp"

namespace firmnet {

// Whether its report tells of its shocks' impact.
bool is_scenario(const Experiment& experiment);

// Has the rules record what an account needs, if it is one.
Inputs ready_for_accounts(Inputs inputs);

// A month, or a step if that is longer, as far as it lies within a run.
struct Month {
  std::string label;
  Lapse time;
};

class AccountPlan {
 public:
  static constexpr std::size_t most_months = 1200;

  explicit AccountPlan(const Ensemble& ensemble);

  const Ensemble& ensemble;
  const std::optional<Calendar> calendar;

  [[nodiscard]] bool keeps(std::uint64_t member) const;
  // Members that differ only in their shocks share an unshocked economy, which the first of them runs.
  [[nodiscard]] std::uint64_t leader_of(std::uint64_t member) const;

  [[nodiscard]] std::shared_ptr<const Breakdown> breakdown(const std::shared_ptr<const Network>& network) const;
  // With its timelines, and nothing entered.
  [[nodiscard]] Books blank_books(Lapse run) const;
  // None without a calendar.
  [[nodiscard]] std::vector<Month> months(Lapse run) const;

 private:
  void choose_members(double most);
  [[nodiscard]] std::vector<double> cuts(Lapse run) const;

  std::shared_ptr<const Network> network_;
  std::shared_ptr<const Breakdown> breakdown_;
  Lapse busy_{infinity, 0};
  std::uint64_t end_ = 0;              // those before it keep one,
  std::vector<std::uint64_t> spread_;  // or else these
  std::vector<bool> only_shocks_;      // of each axis; empty if no member leads another
  double fine_spans_ = 0, coarse_spans_ = 0;
};

}  // namespace firmnet
