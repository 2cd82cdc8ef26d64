// From a published table to an economy whose equilibrium is that table, at p = level = 1.
#pragma once

#include "host/network/network.hpp"
#include "host/tables/table.hpp"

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
  double final_demand = 0;  // F, the unit of the economy's quantities
};

// The rules are in docs/data.md.
Calibration calibrate(Table table, const std::string& place);

// Of flows over the buyer's output, before any adjustment.
double spectral_radius(const Table& table);

}  // namespace firmnet
