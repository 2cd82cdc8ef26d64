// Links that are amounts of money, among more firms than a table could hold.
#pragma once

#include "host/sources/link_columns.hpp"
#include "host/tables/money.hpp"

namespace firmnet {

// Whether a long table is too large or too sparse to be laid out as a matrix.
bool is_list_of_flows(const Grid& grid, const LinkColumns& columns, const Experiment& hints);

// Takes the names that are accounts, such as "Final demand", out of the firms and into their columns.
Network as_money(Network links, const Experiment& hints);

// For links that will not be calibrated.
void warn_if_money(const Network& network, const Experiment& hints);

}  // namespace firmnet
