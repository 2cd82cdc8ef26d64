// From flows of money to an economy whose equilibrium is those flows, at p = level = 1.
#pragma once

#include "host/tables/money.hpp"

namespace firmnet {

struct Adjustment {
  std::string what;
  std::vector<std::string> sectors;
  double size = 0;   // the flows removed, in the table's unit
  double share = 0;  // of all flows

  [[nodiscard]] std::string describe() const;
};

struct Calibration {
  Network network;
  std::vector<Adjustment> adjustments;
};

// The rules are in docs/data.md. Any of its columns that the network has already keeps the values that it has.
Calibration calibrate(Network in_money, bool holds_coefficients, const std::string& place);

// Of flows over the buyer's output, before any adjustment.
double spectral_radius(const Table& table);

}  // namespace firmnet
