// A member's shocks as the table that the kernels follow. layout.hpp gives its form.
#pragma once

#include <set>

#include "host/ensemble/ensemble.hpp"

namespace firmnet {

class Schedule {
 public:
  explicit Schedule(const Member& member);

  // Padded, so that members with about as many shocks have the same shape.
  std::vector<double> cells;
  std::vector<double> first_stretch;  // by firm

  // As the kernels read it.
  [[nodiscard]] double schedule(int cell, int /*lane*/) const { return cells[cell]; }

 private:
  // `firms` are those that follow it, or none for all.
  double add_chain(const std::vector<int>& shocks, const std::vector<int>& firms);
  void check_range(const std::set<int>& acting, const std::vector<int>& firms) const;

  const Member& member_;
};

}  // namespace firmnet
