// The host's random draws, from the kernels' counter-based generator.
#pragma once

#include <numeric>
#include <vector>

#include "kernels/numbers/random.hpp"

namespace firmnet {

using kernels::Purpose;

inline double uniform_draw(std::uint64_t key, Purpose purpose, int index, std::uint64_t stream = 0) {
  const kernels::RandomWords drawn = kernels::random_words(key, purpose, index, stream);
  return kernels::unit_interval(drawn.word[0], drawn.word[1]);
}

// A sequence of draws. The standard library's distributions differ between implementations, so none is used.
class Draws {
 public:
  Draws(std::uint64_t key, Purpose purpose) : key_(key), purpose_(purpose) {}

  double uniform() {
    const std::uint32_t high = word();
    return kernels::unit_interval(high, word());
  }
  int below(std::size_t count) { return int(std::uint64_t(word()) * count >> 32); }
  std::vector<int> permutation(int count) {
    std::vector<int> order(count);
    std::iota(order.begin(), order.end(), 0);
    for (int k = count - 1; k > 0; --k) std::swap(order[k], order[below(k + 1)]);
    return order;
  }

 private:
  std::uint32_t word() {
    if (used_ % 4 == 0) block_ = kernels::random_words(key_, purpose_, 0, used_ / 4);
    return block_.word[used_++ % 4];
  }

  std::uint64_t key_;
  Purpose purpose_;
  std::uint64_t used_ = 0;
  kernels::RandomWords block_{};
};

}  // namespace firmnet
