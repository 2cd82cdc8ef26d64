#pragma once

#include "host/report/plot.hpp"

namespace firmnet {

// A letter a cell, thinned out to fit a terminal. `letters` has one for each entry of the map's legend.
std::string to_terminal(const Map& map, std::string_view letters, bool colour);
inline constexpr std::string_view regime_letters = "CDIO!.?xo";

std::string to_terminal(const BarChart& chart, std::size_t most);
// A table, with all columns but the first set to the right.
std::string to_terminal(const std::vector<std::vector<std::string>>& rows);
// One with every column set to the left, and the empty ones left out.
std::string as_columns(const std::vector<std::vector<std::string>>& rows);

}  // namespace firmnet
