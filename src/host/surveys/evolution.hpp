// Climbs toward the direction with the highest score, from the scores' order alone. It is the matrix adaptation
// evolution strategy of Beyer and Sendhoff (2017), on a sphere. It is our own so that it has the same bits everywhere.
#pragma once

#include "host/network/draws.hpp"

namespace firmnet {

using Direction = std::vector<double>;

double length_of(const Direction& direction);
Direction with_length(Direction direction, double length);

class Evolution {
 public:
  // `spread` is about how far the first samples lie from `start`, which has length 1.
  Evolution(Direction start, double spread, int samples, std::uint64_t key);

  const std::vector<Direction>& ask();
  // For the directions that were last asked for.
  void tell(const std::vector<double>& scores);
  [[nodiscard]] const Direction& mean() const { return mean_; }

 private:
  [[nodiscard]] Direction shaped(const Direction& draw) const;
  void adapt_shape(const std::vector<int>& order);

  Direction mean_, path_;
  double step_;
  std::vector<double> weights_;  // of the best samples
  double effective_ = 0;         // their number, in effect
  std::vector<double> shape_;    // a square matrix, or empty where that would take too long to learn
  std::vector<Direction> drawn_, moves_, samples_;
  Draws draws_;
};

}  // namespace firmnet
