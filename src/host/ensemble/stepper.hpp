// A job's rows with room for scratch, stepped one firm at a time on dual numbers.
#pragma once

#include "kernels/job.hpp"

namespace firmnet {

class Stepper {
 public:
  Stepper(const kernels::JobKind& kind, std::vector<double> rows);

  // Gives the rules' variables their first values, and leaves the other rows unfit for a step.
  void start();
  void prepare();
  void step();

  std::vector<double> values, slopes;

 private:
  template <class Cueing>
  auto machine(const Cueing& cue);
  void follow(const std::vector<kernels::Move>& moves);

  const kernels::JobKind& kind_;
  kernels::LinkedProgram program_;
};

}  // namespace firmnet
