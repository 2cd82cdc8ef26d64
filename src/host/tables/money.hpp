// A network in money, as it is before calibration: its weights are flows, and these columns are its accounts.
#pragma once

#include "host/network/network.hpp"
#include "host/tables/table.hpp"

namespace firmnet {

namespace money {

inline constexpr const char* output = "output";
inline constexpr const char* final_demand = "final_demand";
inline constexpr const char* household = "household";
inline constexpr const char* imports = "imports";  // that a firm buys
inline constexpr const char* value_added = "value_added";
// Of a firm's good, where a table has those among its flows.
inline constexpr const char* competing_imports = "competing_imports";

}  // namespace money

Network in_money(const Table& table, const Experiment& hints);

// Adds the columns that network.household, network.imports and network.value_added name.
void add_named_accounts(Network& network, const std::vector<Account>& accounts, const Experiment& hints);

// Fills in sectors and regions if the firms' names join the two, as in DEU_C10 or DEU/C10.
void find_regions(Network& network);

// By firm: what it sells to firms, or else buys from them.
std::vector<double> intermediate(const Network& network, bool sales);

}  // namespace firmnet
