// SUNDIALS is a module of its own: it is optional, and from version 7 a distribution's may bring in an MPI library,
// which must stay apart from ours.
#pragma once

#include <functional>
#include <vector>

namespace firmnet {

struct StiffSystem {
  std::function<void(const double* state, double* rates)> rates;
  std::function<std::vector<double>(const double* state)> jacobian;  // column by column
};

struct CvodeModule {
  // As `integrate` does.
  bool (*integrate)(const StiffSystem& system, std::vector<double> state, double time_step,
                    const std::function<bool(const double* state)>& see);
};

}  // namespace firmnet
