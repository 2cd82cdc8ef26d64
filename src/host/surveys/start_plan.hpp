// Which of an experiment's members are points, and which are starts of one point.
#pragma once

#include "host/simulation/simulator.hpp"

namespace firmnet {

// Whether a sweep changes only where members start. That of start.size does not count: each size has shares of its own.
bool sweeps_starts(const Axis& axis);

// The starts are the cells of those sweeps, or else so many random draws.
class StartPlan {
 public:
  StartPlan(const Experiment& experiment, std::uint64_t random_starts);

  std::vector<int> start_axes;
  std::vector<std::uint64_t> points;  // the member with each one's first start

  [[nodiscard]] std::uint64_t starts() const { return start_axes.empty() ? random_starts_ : cells_.size(); }
  [[nodiscard]] Request request(std::size_t point, std::uint64_t start) const;
  // The points one value away in a sweep along which a state still fits.
  [[nodiscard]] std::vector<std::size_t> neighbours_of(std::size_t point) const;

 private:
  const Experiment& experiment_;
  std::uint64_t random_starts_;
  std::vector<std::uint64_t> strides_, cells_;  // among members
};

// How the share of pairs of cells that end on different attractors grows with their distance (Grebogi and others,
// 1983). It is 1 for a smooth border, and NaN if there is too little to tell. Negative numbers are left out.
double uncertainty_exponent(const std::vector<int>& attractors, const std::vector<std::size_t>& sides);

}  // namespace firmnet
