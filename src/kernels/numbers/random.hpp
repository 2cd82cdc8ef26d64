// Counter-based random numbers: a draw is a function of (seed, replica, purpose, index, step) alone.
#pragma once

#include <cstdint>

#include "kernels/numbers/elementary.hpp"

namespace firmnet::kernels {

// Stored results depend on these numbers: add to the end.
enum class Purpose : std::uint32_t {
  Key,
  Network,
  Share,
  Parameter,
  Start,
  Sign,
  Noise,
  Tangent,
};

// A word has 32 bits. On a CPU it may be a vector, with those in the low half of each lane.
template <class Word>
struct FourWords {
  Word word[4];
};
using RandomWords = FourWords<std::uint32_t>;

// Philox4x32-10, of Salmon, Moraes, Dror and Shaw (2011). Their library, Random123, is not on conda-forge, and so
// would stop a build without root. product(constant, word) has 64 bits.
template <class Word, class Product>
FIRMNET_INLINE FourWords<Word> philox(FourWords<Word> state, Word low_key, Word high_key, const Product& product) {
  FIRMNET_UNROLL
  for (std::uint32_t round = 0; round < 10; ++round) {
    const auto first = product(0xD2511F53U, state.word[0]);
    const auto second = product(0xCD9E8D57U, state.word[2]);
    state = {{Word(second >> 32) ^ (state.word[1] ^ (low_key + round * 0x9E3779B9U)), Word(second),
              Word(first >> 32) ^ (state.word[3] ^ (high_key + round * 0xBB67AE85U)), Word(first)}};
  }
  return state;
}

FIRMNET_INLINE RandomWords random_words(std::uint64_t key, Purpose purpose, std::uint32_t index, std::uint64_t step) {
  return philox<std::uint32_t>({{std::uint32_t(purpose), index, std::uint32_t(step), std::uint32_t(step >> 32)}},
                               std::uint32_t(key), std::uint32_t(key >> 32),
                               [](std::uint64_t constant, std::uint32_t word) { return constant * word; });
}

// Members of one replica share this key, and so all their draws.
FIRMNET_INLINE std::uint64_t replica_key(std::uint64_t seed, std::uint64_t replica) {
  const RandomWords drawn = random_words(seed, Purpose::Key, 0, replica);
  return std::uint64_t(drawn.word[0]) << 32 | drawn.word[1];
}

// Uniform in (0, 1), both ends excluded.
FIRMNET_INLINE double unit_interval(std::uint32_t high, std::uint32_t low) {
  return (double(std::int64_t(std::uint64_t(high) << 20 | low >> 12)) + 0.5) * 0x1p-52;
}

// What a draw in the step after `steps_done` depends on, as whole numbers of a kernel's own type.
template <class P>
struct DrawPlace {
  P key[4];  // 16 bits each, the lowest first
  P index, steps_done;
};

template <class P>
struct UniformPair {
  P first, second;
};

// cpu/draws.hpp has the same for SIMD numbers.
template <std::floating_point Real>
FIRMNET_INLINE UniformPair<Real> uniform_pair(Purpose purpose, const DrawPlace<Real>& place) {
  const auto whole = [](Real number) { return std::uint32_t(std::int32_t(number)); };
  const auto half = [&](int k) { return std::uint64_t(whole(place.key[k]) | whole(place.key[k + 1]) << 16); };
  const RandomWords drawn =
      random_words(half(0) | half(2) << 32, purpose, whole(place.index), whole(place.steps_done) + 1);
  return {Real(unit_interval(drawn.word[0], drawn.word[1])), Real(unit_interval(drawn.word[2], drawn.word[3]))};
}

// Box-Muller, with the sine as a series so that it has the same bits everywhere.
template <class N>
FIRMNET_INLINE N standard_normal(N radius_draw, N angle_draw) {
  const N angle = (angle_draw - N(0.5)) * N(3.14159265358979323846);
  const N sine = angle * polynomial(angle * angle, 1., -1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800,
                                    1. / 6227020800, -1. / 1307674368000, 1. / 355687428096000);
  return sqrt(N(-2) * log(radius_draw)) * sine;
}

FIRMNET_INLINE double normal_draw(std::uint64_t key, Purpose purpose, std::uint32_t index, std::uint64_t step) {
  const RandomWords drawn = random_words(key, purpose, index, step);
  return standard_normal(unit_interval(drawn.word[0], drawn.word[1]), unit_interval(drawn.word[2], drawn.word[3]));
}

}  // namespace firmnet::kernels
