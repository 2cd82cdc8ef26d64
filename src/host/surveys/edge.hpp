// Follows the border of the equilibrium's basin to the state that attracts within it (Skufca, Yorke and Eckhardt,
// 2006).
#pragma once

#include "host/surveys/kicks.hpp"

namespace firmnet {

struct EdgeState {
  std::vector<double> outputs;  // in each step along the border
  bool is_at_rest = false;
  double output = not_a_number;  // at the end, or if it moves its mean over the second half
  State state;
};

EdgeState follow_border(Kicker& kicker, const FatalKick& kick);

}  // namespace firmnet
