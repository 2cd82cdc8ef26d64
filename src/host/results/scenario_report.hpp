// A scenario's account in words and pictures. Of a sweep, it tells of the costliest point and lists the others.
#pragma once

#include "host/report/page.hpp"
#include "host/scenario/account.hpp"

namespace firmnet {

void add_scenario(Page& page, const ScenarioAccount& account);
// For the terminal.
std::string describe_scenario(const ScenarioAccount& account);

}  // namespace firmnet
