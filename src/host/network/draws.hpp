// The host's random draws, from the kernels' counter-based generator.
#pragma once

#include <numeric>
#include <utility>
#include <vector>

#include "host/support/numeric.hpp"
#include "kernels/numbers/random.hpp"

namespace firmnet {

using kernels::Purpose;

// Of the studies' own choices. It is far from the model's purposes, and from the streams of rules.
inline constexpr auto for_searches = Purpose(1U << 30);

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
  // Marsaglia's polar method, which gives two for one logarithm.
  double normal() {
    if (!std::isnan(spare_normal_)) return std::exchange(spare_normal_, not_a_number);
    while (true) {
      const double x = (word() + 0.5) * 0x1p-31 - 1;
      const double y = (word() + 0.5) * 0x1p-31 - 1;
      const double square = x * x + y * y;
      if (square >= 1) continue;
      const double scale = std::sqrt(-2 * portable_log(square) / square);
      spare_normal_ = y * scale;
      return x * scale;
    }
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
  double spare_normal_ = not_a_number;
};

}  // namespace firmnet
