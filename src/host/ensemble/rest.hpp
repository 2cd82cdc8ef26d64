// Whether the competitive equilibrium is still at rest under a member's rules.
#pragma once

#include "host/ensemble/job.hpp"

namespace firmnet {

// With no shock, no noise and each draw at its mean. It has only the rules that decide.
MemberJob calm_job(Member member, const std::shared_ptr<const Start>& start);

// The economy is held at its equilibrium until the rules' variables have settled, and then let go for one step.
class Rest {
 public:
  // The member must have an equilibrium.
  explicit Rest(const Member& member);

  MemberJob job;  // calm, and with those variables

  [[nodiscard]] bool holds() const { return drift_ < 1e-8; }
  [[nodiscard]] std::string complaint() const;

 private:
  double drift_ = 0;
  const char* drifting_ = "";
  std::string unsettled_;  // a variable
  int steps_ = 0;
};

// Empty if it is at rest in all the members that were tried.
std::string check_rest(const Ensemble& ensemble);

}  // namespace firmnet
