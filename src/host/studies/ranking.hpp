// `firmnet rank`: hits each sector in turn.
#pragma once

#include "host/report/plot.hpp"
#include "host/studies/study.hpp"

namespace firmnet {

struct RankOptions {
  bool search = true;      // for the smallest shock with no return
  bool by_sector = false;  // hit all the firms of a sector together

  // For run.json, which lists only those that are not the default.
  [[nodiscard]] Json json() const;
  static RankOptions of(const Json& stored);
};

// The experiment's one [[shock]] says how sectors are hit; without one, z falls by 10% for 10 steps.
// The sectors come in descending order of cumulative loss.
std::unique_ptr<Study> ranking_study(Experiment experiment, const RankOptions& options = {});

BarChart loss_chart(const Json& ranking);

// An experiment file, or a table or edge list, read as inspect reads it, to be run at speed 0.3.
Experiment experiment_or_table(const Source& source);

}  // namespace firmnet
