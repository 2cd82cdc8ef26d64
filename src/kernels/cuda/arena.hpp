// Shares out one allocation of device memory, since allocating and freeing there would wait for every stream.
#pragma once

#include <map>

#include "kernels/cuda/blueprint.hpp"

namespace firmnet::kernels {

class Arena {
 public:
  // An offset in bytes, which starts a cache line and is never 0. The room is free again once no copy is left.
  using Lease = std::shared_ptr<const std::size_t>;

  explicit Arena(std::size_t bytes) : free_{{line_bytes, bytes / line_bytes * line_bytes - line_bytes}} {}
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;

  static std::size_t cost_of(std::size_t bytes) { return round_up(std::max<std::size_t>(bytes, 1), line_bytes); }

  // Null if there is no room. `when_freed` may be empty.
  Lease lease(std::size_t bytes, std::function<void()> when_freed = {}) {
    bytes = cost_of(bytes);
    const auto gap = std::ranges::find_if(free_, [&](const auto& range) { return range.second >= bytes; });
    if (gap == free_.end()) return nullptr;
    // From the gap's end, so that its entry stays.
    const std::size_t first = gap->first + (gap->second -= bytes);
    if (gap->second == 0) free_.erase(gap);
    return {new std::size_t(first), [this, bytes, when_freed = std::move(when_freed)](const std::size_t* offset) {
              take_back(*offset, bytes);
              if (when_freed) when_freed();
              delete offset;
            }};
  }

 private:
  void take_back(std::size_t first, std::size_t bytes) {
    if (const auto next = free_.find(first + bytes); next != free_.end()) bytes += free_.extract(next).mapped();
    const auto after = free_.lower_bound(first);
    if (after != free_.begin() && std::prev(after)->first + std::prev(after)->second == first) {
      std::prev(after)->second += bytes;
    } else {
      free_.emplace_hint(after, first, bytes);
    }
  }

  std::map<std::size_t, std::size_t> free_;  // bytes, by offset
};

}  // namespace firmnet::kernels
