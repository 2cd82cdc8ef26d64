// A run, the shocks alone and Leontief's answer against what happened.
#pragma once

#include "host/scenario/account.hpp"

namespace firmnet {

// In that order.
using ThreeAnswers = std::array<double, 3>;
ThreeAnswers answers_for(const PointAccount& point, Quantity quantity, Lapse lapse, int group = -1);

struct Scores {
  // Only periods that lie wholly within the run count.
  Scores(const AccountPlan& plan, const PointAccount& point);

  struct Comparison {
    std::size_t series, period;
    double observed;
    ThreeAnswers answers;
  };
  std::vector<Comparison> comparisons;
  std::size_t periods_outside = 0;

  // Mean absolute errors, in points of an index of 100.
  struct Score {
    std::string series;  // or "groups" for all that are parts of the economy, weighted by their value added
    std::string period;  // a quarter, or "all"
    bool is_part;
    int count = 0;
    double weight = 0;
    ThreeAnswers errors{};
  };
  std::vector<Score> scores;
};

}  // namespace firmnet
