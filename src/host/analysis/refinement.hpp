// Chooses which cells of a two-axis scan to run: a coarse grid, then only boxes that a border crosses.
#pragma once

#include "host/analysis/regimes.hpp"

namespace firmnet {

class Refinement {
 public:
  Refinement(std::size_t rows, std::size_t columns);

  // The cells to run next, as row x columns + column; none when the map is complete.
  std::vector<std::uint64_t> next_round();
  // The same while some are still running: a box is split as soon as two of its cells differ. Since that can only
  // become true, the cells that are wanted in the end are those of the rounds.
  std::vector<std::uint64_t> wanted_now();
  [[nodiscard]] bool knows(std::uint64_t cell) const { return known_[cell] >= 0; }
  void set(std::uint64_t cell, Regime regime) { known_[cell] = std::int8_t(regime); }
  // Every cell's regime. One that was not run has that of the box around it.
  [[nodiscard]] std::vector<Regime> filled() const;

 private:
  struct Box {
    std::size_t top, left, bottom, right;  // inclusive: neighbours share an edge
  };
  [[nodiscard]] bool is_crossed(const Box& box) const;
  bool split_crossed();
  void split(const Box& box, std::size_t pieces);

  std::size_t columns_;
  std::vector<std::int8_t> known_;
  std::vector<Box> boxes_;
  std::vector<std::uint64_t> wanted_;
};

}  // namespace firmnet
