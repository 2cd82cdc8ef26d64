#pragma once

#include "host/ensemble/ensemble.hpp"

namespace firmnet {

// Step 0, in the units of docs/model.md.
struct Start {
  std::vector<double> price, level, target, own_stock;
  std::vector<double> stock;  // by link; empty if none is given. With buffers, NaN where a link's is not
  std::vector<double> noise;  // log productivity's deviation in step 1
  double savings = 0;
  std::vector<double> input_target;  // target^(1/b)
  std::shared_ptr<const Economy> economy;
};

// Log changes from the equilibrium, by firm. Targets follow levels.
struct Kick {
  std::vector<double> price, level;
};

std::shared_ptr<const Start> equilibrium_start(const Member& member);
std::shared_ptr<const Start> kicked_start(const Member& member, const Kick& kick);
std::shared_ptr<const Start> make_start(const Experiment& experiment, const Member& member);

}  // namespace firmnet
