// A member that is given a path of noise finds its draws in the last cells of its schedule.
#pragma once

#include "kernels/model/view.hpp"
#include "kernels/numbers/random.hpp"

namespace firmnet::kernels {

// What the path has in place of `drawn`. Where it has nothing, or a NaN, the draw stands.
template <class View, class P>
FIRMNET_INLINE P given_or(const View& view, Purpose purpose, P index, P step, P drawn) {
  if (view.shape.given_draws == 0) return drawn;
  for (int lane = 0; lane < lanes_of<P>; ++lane) {
    const auto cell = [&](int first, auto entry) { return int(view.schedule(first + int(entry), lane)); };
    const int path = view.shape.given_draws;
    const int row = int(lane_of(step, lane)) - cell(path, PathEntry::FirstStep);
    if (row < 0 || row >= cell(path, PathEntry::Steps)) continue;
    FIRMNET_KEEP_ROLLED
    for (int k = 0, count = cell(path, PathEntry::Streams); k < count; ++k) {
      const int stream = path + int(PathEntry::Count) + k * int(StreamEntry::Count);
      if ((unsigned(cell(stream, StreamEntry::High)) << 16 | unsigned(cell(stream, StreamEntry::Low))) !=
          unsigned(purpose))
        continue;
      const auto given = view.schedule(
          cell(stream, StreamEntry::First) + row * cell(path, PathEntry::Width) + int(lane_of(index, lane)), lane);
      if (given == given) set_lane(drawn, lane, given);  // NOLINT(misc-redundant-expression): a NaN differs from itself
    }
  }
  return drawn;
}

}  // namespace firmnet::kernels
