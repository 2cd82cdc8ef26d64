// An input-output table, and the keys that say how to read one.
#pragma once

#include "host/network/network.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

// Each step of the reading, as a subject and what was found.
using Findings = std::vector<std::pair<std::string, std::string>>;

// An input-output table as published: the row sells to the column.
struct Table {
  std::vector<std::string> names, descriptions, other_names;
  std::vector<double> values;
  std::vector<double> output;  // empty for coefficients that come without
  bool coefficients = false;

  [[nodiscard]] int sectors() const { return int(names.size()); }
  double& at(int seller, int buyer) { return values[std::size_t(seller) * sectors() + buyer]; }
  [[nodiscard]] double at(int seller, int buyer) const { return values[std::size_t(seller) * sectors() + buyer]; }
};

TextOptions text_options(const Experiment& hints);

// "network.block (--block)"
std::string option_name(Key key);
std::string flag_name(Key key);

}  // namespace firmnet
