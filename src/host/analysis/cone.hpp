// The matrix of one step near equilibrium, found by running the real step on dual numbers.
#pragma once

#include <algorithm>

#include "host/algebra/eigenvalues.hpp"
#include "host/ensemble/job.hpp"

namespace firmnet {

// Which side of its min each market is on.
struct Shortages {
  std::vector<bool> goods;
  bool labour = false;
  bool budget = false;

  [[nodiscard]] int short_goods() const { return int(std::count(goods.begin(), goods.end(), true)); }
  auto operator<=>(const Shortages&) const = default;
};

// The coordinates are relative changes of prices, levels and targets; own stocks over output; input stocks over
// their use, if the economy holds any; savings over labour; labour tension; and the variables that feed a rule's
// decision, over 1 + their size.
class Cone {
 public:
  // The cone that `direction` points into. The member must have an equilibrium.
  Cone(const Member& member, Vector direction);

  // Prices and levels up, and targets lowered only as far as it takes to leave no good and no labour short.
  static Cone without_shortage(const Member& member);
  static Vector uniform_direction(const Member& member, double price, double level, double target);
  // Towards the state that these rows of a job hold.
  static Vector direction_of(const Member& member, const Job& job, const Vector& rows);

  [[nodiscard]] int size() const { return int(coordinates_.size()); }
  [[nodiscard]] const Shortages& shortages() const { return shortages_; }
  void multiply(const double* x, double* result) const;
  [[nodiscard]] Spectrum spectrum(int count) const;
  // Warns if it is ill-conditioned.
  [[nodiscard]] double spectral_radius() const;
  [[nodiscard]] SparseMatrix matrix() const;

  struct Coordinate {
    int row;
    double unit;  // the change of that row when the coordinate changes by 1
  };

 private:
  Job job_;
  Vector rows_;
  std::vector<Coordinate> coordinates_;
  Shortages shortages_;
};

struct ConeVisit {
  Shortages shortages;
  int steps = 0, first_step = 0;
  // NaN if the state of that first step was too far out for its direction to enter the same cone.
  double spectral_radius = not_a_number;
};

struct ConeTour {
  int steps = 0, changes = 0, distinct = 0;
  std::vector<ConeVisit> longest;
};

// Follows the member from `start` until it ends or comes within rounding of equilibrium.
ConeTour visit_cones(const Member& member, const std::shared_ptr<const Start>& start);

}  // namespace firmnet
