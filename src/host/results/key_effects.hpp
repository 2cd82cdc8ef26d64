// Which keys decide the regime in a scan of many, in memory that does not grow with its size.
#pragma once

#include "host/report/plot.hpp"
#include "host/results/tables.hpp"

namespace firmnet {

class KeyEffects {
 public:
  // It has nothing to say unless there are three keys, or two in a point file.
  explicit KeyEffects(const Experiment& experiment);
  void add(std::uint64_t member, Regime regime);

  // For each key, the share of the regimes' Gini impurity that knowing it alone removes; the largest first.
  [[nodiscard]] BarChart importance() const;
  // Of a point file: the regimes against each pair of its most important keys.
  [[nodiscard]] std::vector<Chart> pairs() const;
  // What those leave out, or empty.
  [[nodiscard]] std::string note() const;

 private:
  struct Swept {
    std::size_t axis;
    const Column* column;
    std::vector<double> edges;  // between its bins
    std::vector<RegimeCounts> bins;
  };

  const Experiment& experiment_;
  std::vector<Swept> keys_;
  std::vector<std::pair<std::uint64_t, Regime>> sample_;
};

}  // namespace firmnet
