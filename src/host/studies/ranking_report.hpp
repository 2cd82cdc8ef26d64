// A ranking's table, pictures and page, and its summary for a terminal.
#pragma once

#include "host/studies/registry.hpp"

namespace firmnet {

void write_ranking(const ResultFolder& folder, const Experiment& experiment, const Json& ranking);
std::string describe_ranking(const Json& report);

}  // namespace firmnet
