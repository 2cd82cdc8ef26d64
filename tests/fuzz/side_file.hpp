// What the readers of a file that goes with a network need.
#pragma once

#include "host/network/network.hpp"
#include "host/text/workbook.hpp"

namespace firmnet {

inline Grid first_sheet(const char* data, std::size_t size) {
  Allowance allowance("fuzz");
  return std::move(parse_sheets({data, size}, "fuzz", {}, allowance).at(0));
}

inline Network four_firms() {
  Network network = make_network({"a", "b", "c", "1"}, {{0, 1}, {1, 2}, {2, 0}, {2, 2}, {3, 0}, {0, 3}});
  network.sectors = {"x", "x", "y", ""};
  network.descriptions = {"Farms", "Mines", "Shops", "Power"};
  return network;
}

}  // namespace firmnet
