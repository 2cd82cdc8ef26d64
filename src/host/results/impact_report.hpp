// A scenario's impact as pictures, text and bottlenecks.csv.
#pragma once

#include "host/report/page.hpp"
#include "host/results/impact.hpp"

namespace firmnet {

// `members` is the whole ensemble's count.
void add_impact(Page& page, const Impact& impact, std::uint64_t members);
std::string describe_impact(const Impact& impact);
std::string bottlenecks_csv(const Impact& impact);

}  // namespace firmnet
