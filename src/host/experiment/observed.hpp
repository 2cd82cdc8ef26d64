// What happened, to be drawn over a run: scenario.observed_file and scenario.groups_file.
#pragma once

#include "host/experiment/experiment.hpp"

namespace firmnet {

struct Observed {
  struct Period {
    std::string label;
    double from, to;  // in steps
  };
  struct Series {
    std::string name, place;
    std::vector<double> values;  // by period, with 1 for no change; NaN where there is none
  };
  struct Membership {
    std::string firm, group, place;
    double weight;  // NaN for the firm's own value added
  };

  std::vector<Period> periods;  // in order, and apart
  std::vector<Series> series;
  std::vector<Membership> groups;
};

Observed read_observed(const Experiment& experiment);

}  // namespace firmnet
