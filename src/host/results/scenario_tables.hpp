// A scenario's account as CSV files.
#pragma once

#include "host/results/result_folder.hpp"
#include "host/scenario/account.hpp"

namespace firmnet {

// All that a run of it may write.
std::vector<std::string> scenario_files(const Experiment& experiment);

// The account must have a member.
void write_scenario_tables(const ResultFolder& folder, const ScenarioAccount& account);

// The costliest first, without those of no weight.
std::vector<std::pair<Causes::key_type, double>> by_loss(const Causes& causes);

}  // namespace firmnet
