// What each firm makes, buys and sells at equilibrium. Values are in the wages of one step.
#pragma once

#include "host/ensemble/ensemble.hpp"

namespace firmnet {

// The parameters that the ready set open_economy gives a meaning, by their places; -1 where they have none.
struct OpenEconomy {
  int household_share = -1, import_share = -1, appetite = -1, outside_orders = -1, import_price = -1;

  explicit OpenEconomy(const Member& member);
  [[nodiscard]] bool is_on() const { return household_share >= 0; }
};

struct RestAccounts {
  // The member must have an equilibrium.
  explicit RestAccounts(const Member& member);

  std::vector<double> output, hired;
  std::vector<double> final_share;  // of its output
  Values household_share;           // of that
  Values import_share;              // of what it hires
  std::vector<double> value_added;
};

// Each firm's share of the value of output at equilibrium.
std::vector<double> output_shares(const Member& member);

}  // namespace firmnet
