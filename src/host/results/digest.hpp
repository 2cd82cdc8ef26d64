// What the pictures need of the members, in memory that does not grow with their number.
#pragma once

#include "host/report/plot.hpp"
#include "host/results/tables.hpp"

namespace firmnet {

// Every nth value of a sweep. Null stands for the height of a map with one.
MapAxis map_axis_of(const Axis* axis, std::size_t stride = 1);

class Digest {
 public:
  explicit Digest(const Experiment& experiment);
  // `outcome` is null for a cell that refinement inferred.
  void add(std::uint64_t member, Regime regime, const Outcome* outcome, std::string details);
  // These two may be called on any thread. A member that is in no cell needs no details.
  [[nodiscard]] std::optional<std::size_t> cell_of(std::uint64_t member) const;
  [[nodiscard]] std::string details_of(Regime regime, const Features& features) const;

  // The two longest axes make a map, with a panel for each value of the others.
  [[nodiscard]] std::vector<Map> maps() const;
  // The same for the mean of one of the first `pictured_measures`.
  [[nodiscard]] std::vector<Map> maps_of_measure(std::size_t measure) const;
  static constexpr std::size_t pictured_measures = 4;
  // Empty if every cell is shown.
  [[nodiscard]] std::string note_on_thinning() const;
  // Whether it has only those cells of a refined scan that ran, as after relabelling.
  [[nodiscard]] bool is_sample() const;
  [[nodiscard]] BarChart shares() const;
  // Features along a single key.
  [[nodiscard]] std::vector<Chart> charts() const;
  // Of the firms in a sweep of shock.firm; no bars otherwise.
  [[nodiscard]] BarChart losses() const;
  // Daza et al.'s, for a two-axis scan; NaN otherwise.
  [[nodiscard]] double basin_entropy() const;

  // Of the members that ran; and of those with the cells that refinement inferred, of which shares are taken.
  std::array<std::uint64_t, regime_count> counts{}, counts_on_map{};
  double economy_steps = 0;
  struct Spread {
    double count = 0, mean = 0, squares = 0, low = infinity, high = -infinity;
    void add(double value);
    [[nodiscard]] double deviation() const { return count > 1 ? std::sqrt(squares / (count - 1)) : not_a_number; }
  };
  std::array<Spread, regime_count> lyapunov;
  std::vector<Spread> measures;  // of each one's mean
  // The first member, to describe a run that has no other.
  std::optional<std::pair<Regime, Outcome>> first;

 private:
  struct Cell {
    RegimeCounts counts{};
    std::uint32_t depressed = 0;
    std::int64_t member = -1;
    std::string details;
    [[nodiscard]] int commonest() const;
  };
  [[nodiscard]] std::size_t shown(int axis) const {
    return axis < 0 ? 1 : (experiment_.axes[axis].size() - 1) / stride_[axis] + 1;
  }
  [[nodiscard]] MapAxis map_axis(int axis) const;
  [[nodiscard]] std::string panel_title(std::size_t panel) const;

  const Experiment& experiment_;
  int x_ = -1, y_ = -1;
  std::vector<std::size_t> stride_;
  std::vector<Cell> cells_;
  std::vector<std::vector<Spread>> trends_;  // [feature or measure][cell], for one axis
  struct Average {
    float mean = 0, count = 0;
  };
  std::vector<std::vector<Average>> averages_;  // [measure][cell], for more
  std::vector<std::uint8_t> grid_;              // replica 0's regimes, for two axes
};

}  // namespace firmnet
