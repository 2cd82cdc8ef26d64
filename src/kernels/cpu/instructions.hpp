// The few operations that need an intrinsic. FIRMNET_ISA names the namespace of this compilation.
#pragma once

#include <cstddef>

#include "kernels/numbers/scalar.hpp"

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace firmnet::kernels::FIRMNET_ISA {

#if defined(__AVX512F__)
inline constexpr int vector_bytes = 64;
#elif defined(__AVX2__)
inline constexpr int vector_bytes = 32;
#else
inline constexpr int vector_bytes = 16;
#endif

using Doubles = double __attribute__((vector_size(vector_bytes)));
using Floats = float __attribute__((vector_size(vector_bytes)));

template <class Real>
struct Vector;
template <>
struct Vector<double> {
  using Raw = Doubles;
  using Bits = std::uint64_t __attribute__((vector_size(vector_bytes)));
};
template <>
struct Vector<float> {
  using Raw = Floats;
  using Bits = std::uint32_t __attribute__((vector_size(vector_bytes)));
};

#if defined(__AVX512F__)

FIRMNET_INLINE Doubles raw_min(Doubles a, Doubles b) { return _mm512_min_pd(a, b); }
FIRMNET_INLINE Floats raw_min(Floats a, Floats b) { return _mm512_min_ps(a, b); }
FIRMNET_INLINE Doubles raw_max(Doubles a, Doubles b) { return _mm512_max_pd(a, b); }
FIRMNET_INLINE Floats raw_max(Floats a, Floats b) { return _mm512_max_ps(a, b); }
FIRMNET_INLINE Doubles raw_fma(Doubles a, Doubles b, Doubles c) { return _mm512_fmadd_pd(a, b, c); }
FIRMNET_INLINE Floats raw_fma(Floats a, Floats b, Floats c) { return _mm512_fmadd_ps(a, b, c); }
FIRMNET_INLINE Doubles raw_scale(Doubles x, Doubles k) { return _mm512_scalef_pd(x, k); }
FIRMNET_INLINE Floats raw_scale(Floats x, Floats k) { return _mm512_scalef_ps(x, k); }
// Masked broadcasts: the gather instruction is several times slower wherever its Downfall fix is installed.
FIRMNET_INLINE Doubles raw_gather_bits(const void* from, const int* index) {
  const auto at = [&](int lane) {
    double bits;
    memcpy(&bits, static_cast<const char*>(from) + sizeof bits * index[lane], sizeof bits);
    return _mm_set_sd(bits);
  };
  __m512d result = _mm512_broadcastsd_pd(at(0));
  FIRMNET_UNROLL
  for (int lane = 1; lane < 8; ++lane) result = _mm512_mask_broadcastsd_pd(result, 1 << lane, at(lane));
  return result;
}
FIRMNET_INLINE Doubles raw_gather(const double* from, const int* index) { return raw_gather_bits(from, index); }
FIRMNET_INLINE Floats raw_gather(const float* from, const int* index) {
  __m512 result = _mm512_set1_ps(from[index[0]]);
  FIRMNET_UNROLL
  for (int lane = 1; lane < 16; ++lane)
    result = _mm512_mask_broadcastss_ps(result, 1 << lane, _mm_load_ss(from + index[lane]));
  return result;
}

FIRMNET_INLINE void raw_gather_pairs(const double* pairs, const int* index, Doubles& first, Doubles& second) {
  const auto four_pairs = [&](int lane) {
    __m512d result = _mm512_broadcast_f64x2(_mm_load_pd(pairs + 2 * std::ptrdiff_t(index[lane])));
    FIRMNET_UNROLL
    for (int k = 1; k < 4; ++k)
      result =
          _mm512_mask_broadcast_f64x2(result, 3 << 2 * k, _mm_load_pd(pairs + 2 * std::ptrdiff_t(index[lane + 2 * k])));
    return result;
  };
  const __m512d even = four_pairs(0);
  const __m512d odd = four_pairs(1);
  first = _mm512_unpacklo_pd(even, odd);
  second = _mm512_unpackhi_pd(even, odd);
}
// Two floats move as one double.
FIRMNET_INLINE void raw_gather_pairs(const float* pairs, const int* index, Floats& first, Floats& second) {
  const __m512 low = _mm512_castpd_ps(raw_gather_bits(pairs, index));
  const __m512 high = _mm512_castpd_ps(raw_gather_bits(pairs, index + 8));
  first =
      _mm512_permutex2var_ps(low, _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30), high);
  second =
      _mm512_permutex2var_ps(low, _mm512_setr_epi32(1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31), high);
}

#elif defined(__AVX2__)

FIRMNET_INLINE Doubles raw_min(Doubles a, Doubles b) { return _mm256_min_pd(a, b); }
FIRMNET_INLINE Floats raw_min(Floats a, Floats b) { return _mm256_min_ps(a, b); }
FIRMNET_INLINE Doubles raw_max(Doubles a, Doubles b) { return _mm256_max_pd(a, b); }
FIRMNET_INLINE Floats raw_max(Floats a, Floats b) { return _mm256_max_ps(a, b); }
FIRMNET_INLINE Doubles raw_fma(Doubles a, Doubles b, Doubles c) { return _mm256_fmadd_pd(a, b, c); }
FIRMNET_INLINE Floats raw_fma(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
// Plain loads: AVX2's gather instruction is no faster, and far slower on many processors.
FIRMNET_INLINE Doubles raw_gather(const double* from, const int* index) {
  return Doubles{from[index[0]], from[index[1]], from[index[2]], from[index[3]]};
}
FIRMNET_INLINE Floats raw_gather(const float* from, const int* index) {
  return Floats{from[index[0]], from[index[1]], from[index[2]], from[index[3]],
                from[index[4]], from[index[5]], from[index[6]], from[index[7]]};
}

#else

template <class Raw>
FIRMNET_INLINE Raw raw_min(Raw a, Raw b) {
  return a < b ? a : b;
}
template <class Raw>
FIRMNET_INLINE Raw raw_max(Raw a, Raw b) {
  return a > b ? a : b;
}
template <class Raw>
FIRMNET_INLINE Raw raw_fma(Raw a, Raw b, Raw c) {
  for (unsigned lane = 0; lane < sizeof(a) / sizeof(a[0]); ++lane) a[lane] = kernels::fma(a[lane], b[lane], c[lane]);
  return a;
}
FIRMNET_INLINE Doubles raw_gather(const double* from, const int* index) {
  return Doubles{from[index[0]], from[index[1]]};
}
FIRMNET_INLINE Floats raw_gather(const float* from, const int* index) {
  return Floats{from[index[0]], from[index[1]], from[index[2]], from[index[3]]};
}

#endif

#ifndef __AVX512F__
template <class Real, class Raw>
FIRMNET_INLINE void raw_gather_pairs(const Real* pairs, const int* index, Raw& first, Raw& second) {
  int doubled[sizeof(Raw) / sizeof(Real)];
  FIRMNET_UNROLL
  for (int& at : doubled) at = 2 * *index++;
  first = raw_gather(pairs, doubled);
  second = raw_gather(pairs + 1, doubled);
}
#endif

}  // namespace firmnet::kernels::FIRMNET_ISA
