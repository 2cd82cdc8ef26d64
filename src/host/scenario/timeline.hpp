// A run's time cut into spans. Time is counted in steps, so that step t runs from t - 1 to t.
#pragma once

#include <algorithm>
#include <vector>

namespace firmnet {

// A stretch of time.
struct Lapse {
  double from = 0, to = 0;

  [[nodiscard]] double length() const { return to - from; }
};

struct Timeline {
  std::vector<double> edges;

  // A span a step, if there are at most `most`. Otherwise about that many: even within `busy`, widening away from it,
  // and cut at each of `cuts`.
  static Timeline of(Lapse run, Lapse busy, double most, const std::vector<double>& cuts);

  bool operator==(const Timeline&) const = default;
  [[nodiscard]] std::size_t spans() const { return edges.size() - 1; }
  [[nodiscard]] Lapse span(std::size_t index) const { return {edges[index], edges[index + 1]}; }
  [[nodiscard]] Lapse whole() const { return {edges.front(), edges.back()}; }
  [[nodiscard]] bool is_by_step() const;

  // Calls visit(span, the part of it within the lapse).
  template <class Visit>
  void each_within(Lapse lapse, const Visit& visit) const {
    const auto after = std::size_t(std::ranges::upper_bound(edges, lapse.from) - edges.begin());
    for (std::size_t index = std::max<std::size_t>(after, 1) - 1; index < spans() && edges[index] < lapse.to; ++index)
      visit(index, Lapse{std::max(lapse.from, edges[index]), std::min(lapse.to, edges[index + 1])});
  }

  // Of value(span), over a lapse within the whole.
  template <class Value>
  [[nodiscard]] double mean(Lapse lapse, const Value& value) const {
    double total = 0;
    each_within(lapse, [&](std::size_t index, Lapse part) { total += part.length() * value(index); });
    return total / lapse.length();
  }
};

}  // namespace firmnet
