// Keeps a member's books while it runs.
#pragma once

#include "host/analysis/outcome.hpp"
#include "host/ensemble/follower.hpp"
#include "host/scenario/plan.hpp"

namespace firmnet {

class Bookkeeper final : public Follower {
 public:
  // The member must have an equilibrium, and its inputs have been ready_for_accounts().
  Bookkeeper(const AccountPlan& plan, MemberJob& job);
  ~Bookkeeper() override;

  // Once the job has stopped. As in members.csv, a settled member keeps its last values, and a dead one makes nothing.
  Books close(const Outcome& outcome);

 private:
  class Desk;
  void follow(double step) override;
  Desk& desk();

  const AccountPlan& plan_;
  Member member_;
  Lapse run_;
  bool is_judged_in_shocks_;
  Values first_price_;
  std::shared_ptr<const kernels::Graph> graph_;
  std::unique_ptr<Desk> desk_;  // only while it runs, since members wait in thousands
};

}  // namespace firmnet
