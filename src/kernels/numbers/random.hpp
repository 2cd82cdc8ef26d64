// Counter-based random numbers: a draw is a function of (seed, replica, purpose, index, step) alone.
#pragma once

#ifdef __CUDACC__
#define R123_CUDA_DEVICE __host__ __device__
#endif
#define R123_USE_SSE 0
#define R123_USE_PHILOX_64BIT 0
#define R123_USE_MULHILO64_CUDA_INTRIN 0
#include <Random123/philox.h>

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

struct RandomWords {
  std::uint32_t word[4];
};

FIRMNET_INLINE RandomWords random_words(std::uint64_t key, Purpose purpose, std::uint32_t index, std::uint64_t step) {
  const philox4x32_key_t philox_key = {{std::uint32_t(key), std::uint32_t(key >> 32)}};
  const philox4x32_ctr_t counter = {{std::uint32_t(purpose), index, std::uint32_t(step), std::uint32_t(step >> 32)}};
  const philox4x32_ctr_t drawn = philox4x32_R(10, counter, philox_key);
  return {{drawn.v[0], drawn.v[1], drawn.v[2], drawn.v[3]}};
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
