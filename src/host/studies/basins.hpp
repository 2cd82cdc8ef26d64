// `firmnet basins`: how far from equilibrium an economy can start and still return.
#pragma once

#include "host/studies/study.hpp"

namespace firmnet {

struct BasinOptions {
  int starts = 64;
  std::vector<double> sizes{0.01, 0.1, 0.5, 0.9};
};

// For each sweep point, once any sweeps of the start itself are set aside.
std::unique_ptr<Study> basins_study(Experiment experiment, const BasinOptions& options);
std::string describe_basins(const Json& report);

}  // namespace firmnet
