#include "host/scenario/timeline.hpp"

#include <cmath>

namespace firmnet {

Timeline Timeline::of(Lapse run, Lapse busy, double most, const std::vector<double>& cuts) {
  std::vector<double> edges{run.from, run.to};
  const bool fits = run.length() <= most;
  busy = fits ? run : Lapse{std::clamp(busy.from, run.from, run.to), std::clamp(busy.to, run.from, run.to)};
  const double width = fits ? 1 : std::max(1.0, std::ceil(busy.length() / (0.7 * most)));
  const auto even = std::size_t(std::ceil(busy.length() / width));
  for (std::size_t index = 0; index <= even; ++index) edges.push_back(busy.from + double(index) * width);
  const double growth = 1 + std::min(1.0, 20 / most);
  for (const double direction : {1.0, -1.0}) {
    double next = width;
    for (double edge = direction > 0 ? edges.back() : busy.from; edge > run.from && edge < run.to; next *= growth)
      edges.push_back(edge += direction * std::floor(next));
  }
  if (!fits) edges.insert(edges.end(), cuts.begin(), cuts.end());
  std::erase_if(edges, [&](double edge) { return edge < run.from || edge > run.to; });
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  return {std::move(edges)};
}

bool Timeline::is_by_step() const {
  return std::ranges::adjacent_find(edges, [](double from, double to) { return to - from > 1; }) == edges.end();
}

}  // namespace firmnet
