// `firmnet rank`: hits each sector in turn.
#pragma once

#include "firmnet/firmnet.hpp"
#include "host/report/plot.hpp"
#include "host/support/json.hpp"

namespace firmnet {

struct RankOptions {
  Path output;  // nothing is written if it is empty
  bool overwrite = false;
  Machine machine;
  Control* control = nullptr;
};

// The experiment's one [[shock]] says how sectors are hit; without one, z falls by 10% for 10 steps.
// The sectors come in descending order of cumulative loss.
Json rank_sectors(Experiment experiment, const RankOptions& options);

BarChart loss_chart(const Json& ranking);

// An experiment file, or a table to be run at speed 0.3.
Experiment experiment_or_table(const Source& source);

}  // namespace firmnet
