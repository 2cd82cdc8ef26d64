// The few operations that need an intrinsic. FIRMNET_ISA names the namespace of this compilation.
#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

#include "kernels/cpu/kernel_set.hpp"
#include "kernels/numbers/scalar.hpp"

#ifdef __AVX2__
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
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

using Words = std::uint64_t __attribute__((vector_size(vector_bytes)));

template <class Real>
struct Vector;
template <>
struct Vector<double> {
  using Raw = Doubles;
  using Bits = Words;
};
template <>
struct Vector<float> {
  using Raw = Floats;
  using Bits = std::uint32_t __attribute__((vector_size(vector_bytes)));
};

template <class Real>
FIRMNET_INLINE Real* bytes_past(Real* first, std::size_t bytes) {
  using Byte = std::conditional_t<std::is_const_v<Real>, const char, char>;
  return reinterpret_cast<Real*>(reinterpret_cast<Byte*>(first) + bytes);
}
// Two at a time, since gathers are bound by their loads.
FIRMNET_INLINE Offset offset_of(const Offset* offset, int lane) {
  static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
  std::uint64_t two;
  memcpy(&two, offset + lane / 2 * 2, sizeof two);
  asm("" : "+r"(two));
  return Offset(two >> (lane % 2 * 32));
}
template <class Real>
FIRMNET_INLINE const Real* pair_at(const Real* pairs, Offset offset) {
  return bytes_past(pairs, 2 * std::size_t(offset));
}

#if defined(__AVX512F__)

FIRMNET_INLINE Doubles raw_min(Doubles a, Doubles b) { return _mm512_min_pd(a, b); }
FIRMNET_INLINE Floats raw_min(Floats a, Floats b) { return _mm512_min_ps(a, b); }
FIRMNET_INLINE Doubles raw_max(Doubles a, Doubles b) { return _mm512_max_pd(a, b); }
FIRMNET_INLINE Floats raw_max(Floats a, Floats b) { return _mm512_max_ps(a, b); }
FIRMNET_INLINE Doubles raw_fma(Doubles a, Doubles b, Doubles c) { return _mm512_fmadd_pd(a, b, c); }
FIRMNET_INLINE Floats raw_fma(Floats a, Floats b, Floats c) { return _mm512_fmadd_ps(a, b, c); }
// Of the low halves of the lanes.
FIRMNET_INLINE Words raw_product(Words a, Words b) { return Words(_mm512_mul_epu32(__m512i(a), __m512i(b))); }
FIRMNET_INLINE Doubles raw_scale(Doubles x, Doubles k) { return _mm512_scalef_pd(x, k); }
FIRMNET_INLINE Floats raw_scale(Floats x, Floats k) { return _mm512_scalef_ps(x, k); }
FIRMNET_INLINE unsigned raw_bits(unsigned flags) { return flags; }
FIRMNET_INLINE unsigned raw_below(Doubles a, Doubles b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
FIRMNET_INLINE unsigned raw_below(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
// Masked broadcasts: the gather instruction is several times slower wherever its Downfall fix is installed.
template <int Scale>
FIRMNET_INLINE Doubles raw_gather_bits(const void* from, const Offset* offset) {
  const auto at = [&](int lane) {
    double bits;
    memcpy(&bits, static_cast<const char*>(from) + Scale * std::size_t(offset_of(offset, lane)), sizeof bits);
    return _mm_set_sd(bits);
  };
  __m512d result = _mm512_broadcastsd_pd(at(0));
  FIRMNET_UNROLL
  for (int lane = 1; lane < 8; ++lane) result = _mm512_mask_broadcastsd_pd(result, 1 << lane, at(lane));
  return result;
}
FIRMNET_INLINE Doubles raw_gather(const double* from, const Offset* offset) { return raw_gather_bits<1>(from, offset); }
FIRMNET_INLINE Floats raw_gather(const float* from, const Offset* offset) {
  __m512 result = _mm512_set1_ps(*bytes_past(from, offset_of(offset, 0)));
  FIRMNET_UNROLL
  for (int lane = 1; lane < 16; ++lane)
    result = _mm512_mask_broadcastss_ps(result, 1 << lane, _mm_load_ss(bytes_past(from, offset_of(offset, lane))));
  return result;
}

FIRMNET_INLINE void raw_gather_pairs(const double* pairs, const Offset* offset, Doubles& first, Doubles& second) {
  const auto four_pairs = [&](int lane) {
    __m512d result = _mm512_broadcast_f64x2(_mm_load_pd(pair_at(pairs, offset_of(offset, lane))));
    FIRMNET_UNROLL
    for (int k = 1; k < 4; ++k)
      result =
          _mm512_mask_broadcast_f64x2(result, 3 << 2 * k, _mm_load_pd(pair_at(pairs, offset_of(offset, lane + 2 * k))));
    return result;
  };
  const __m512d even = four_pairs(0);
  const __m512d odd = four_pairs(1);
  first = _mm512_unpacklo_pd(even, odd);
  second = _mm512_unpackhi_pd(even, odd);
}
// Two floats move as one double.
FIRMNET_INLINE void raw_gather_pairs(const float* pairs, const Offset* offset, Floats& first, Floats& second) {
  const __m512 low = _mm512_castpd_ps(raw_gather_bits<2>(pairs, offset));
  const __m512 high = _mm512_castpd_ps(raw_gather_bits<2>(pairs, offset + 8));
  first =
      _mm512_permutex2var_ps(low, _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30), high);
  second =
      _mm512_permutex2var_ps(low, _mm512_setr_epi32(1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31), high);
}

FIRMNET_INLINE void raw_store_pairs(double* pairs, Doubles first, Doubles second) {
  _mm512_store_pd(pairs, _mm512_permutex2var_pd(first, _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11), second));
  _mm512_store_pd(pairs + 8, _mm512_permutex2var_pd(first, _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15), second));
}
FIRMNET_INLINE void raw_store_pairs(float* pairs, Floats first, Floats second) {
  const __m512i low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  const __m512i high = _mm512_setr_epi32(8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
  _mm512_store_ps(pairs, _mm512_permutex2var_ps(first, low, second));
  _mm512_store_ps(pairs + 16, _mm512_permutex2var_ps(first, high, second));
}

#elif defined(__AVX2__)

FIRMNET_INLINE Doubles raw_min(Doubles a, Doubles b) { return _mm256_min_pd(a, b); }
FIRMNET_INLINE Floats raw_min(Floats a, Floats b) { return _mm256_min_ps(a, b); }
FIRMNET_INLINE Doubles raw_max(Doubles a, Doubles b) { return _mm256_max_pd(a, b); }
FIRMNET_INLINE Floats raw_max(Floats a, Floats b) { return _mm256_max_ps(a, b); }
FIRMNET_INLINE Doubles raw_fma(Doubles a, Doubles b, Doubles c) { return _mm256_fmadd_pd(a, b, c); }
FIRMNET_INLINE Floats raw_fma(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
FIRMNET_INLINE Words raw_product(Words a, Words b) { return Words(_mm256_mul_epu32(__m256i(a), __m256i(b))); }
FIRMNET_INLINE unsigned raw_bits(decltype(Doubles() < Doubles()) flags) { return _mm256_movemask_pd(Doubles(flags)); }
FIRMNET_INLINE unsigned raw_bits(decltype(Floats() < Floats()) flags) { return _mm256_movemask_ps(Floats(flags)); }

FIRMNET_INLINE void raw_gather_pairs(const double* pairs, const Offset* offset, Doubles& first, Doubles& second) {
  const __m256d even = _mm256_loadu2_m128d(pair_at(pairs, offset_of(offset, 2)), pair_at(pairs, offset_of(offset, 0)));
  const __m256d odd = _mm256_loadu2_m128d(pair_at(pairs, offset_of(offset, 3)), pair_at(pairs, offset_of(offset, 1)));
  first = _mm256_unpacklo_pd(even, odd);
  second = _mm256_unpackhi_pd(even, odd);
}

#else

FIRMNET_INLINE Words raw_product(Words a, Words b) { return (a & 0xFFFFFFFFU) * (b & 0xFFFFFFFFU); }

// NEON's own min and max treat NaN and the two zeros otherwise than x86's.
template <class Raw>
FIRMNET_INLINE Raw raw_min(Raw a, Raw b) {
  return a < b ? a : b;
}
template <class Raw>
FIRMNET_INLINE Raw raw_max(Raw a, Raw b) {
  return a > b ? a : b;
}

#ifdef __aarch64__
FIRMNET_INLINE Doubles raw_fma(Doubles a, Doubles b, Doubles c) { return vfmaq_f64(c, a, b); }
FIRMNET_INLINE Floats raw_fma(Floats a, Floats b, Floats c) { return vfmaq_f32(c, a, b); }
FIRMNET_INLINE unsigned raw_bits(decltype(Doubles() < Doubles()) flags) {
  return unsigned(vaddvq_u64(uint64x2_t(flags) & uint64x2_t{1, 2}));
}
FIRMNET_INLINE unsigned raw_bits(decltype(Floats() < Floats()) flags) {
  return vaddvq_u32(uint32x4_t(flags) & uint32x4_t{1, 2, 4, 8});
}
#else
template <class Raw>
FIRMNET_INLINE Raw raw_fma(Raw a, Raw b, Raw c) {
  for (unsigned lane = 0; lane < sizeof(a) / sizeof(a[0]); ++lane) a[lane] = kernels::fma(a[lane], b[lane], c[lane]);
  return a;
}
template <class Flags>
FIRMNET_INLINE unsigned raw_bits(Flags flags) {
  unsigned bits = 0;
  for (unsigned lane = 0; lane < sizeof(flags) / sizeof(flags[0]); ++lane) bits |= unsigned(flags[lane] != 0) << lane;
  return bits;
}
#endif

#endif

#ifndef __AVX512F__

template <class Raw>
FIRMNET_INLINE auto raw_below(Raw a, Raw b) {
  return a < b;
}

// Plain loads: AVX2's gather instruction is no faster, and far slower on many processors.
template <int Scale, class Real, std::size_t... Lane>
FIRMNET_INLINE auto raw_gather_lanes(const Real* from, const Offset* offset, std::index_sequence<Lane...> /*lanes*/) {
  return typename Vector<Real>::Raw{*bytes_past(from, Scale * std::size_t(offset_of(offset, Lane)))...};
}
template <int Scale = 1, class Real>
FIRMNET_INLINE auto raw_gather(const Real* from, const Offset* offset) {
  return raw_gather_lanes<Scale>(from, offset, std::make_index_sequence<vector_bytes / sizeof(Real)>());
}
template <class Real, class Raw>
FIRMNET_INLINE void raw_gather_pairs(const Real* pairs, const Offset* offset, Raw& first, Raw& second) {
  first = raw_gather<2>(pairs, offset);
  second = raw_gather<2>(pairs + 1, offset);
}
template <class Real, class Raw>
FIRMNET_INLINE void raw_store_pairs(Real* pairs, Raw first, Raw second) {
  FIRMNET_UNROLL
  for (std::size_t lane = 0; lane < sizeof(Raw) / sizeof(Real); ++lane) {
    pairs[2 * lane] = first[lane];
    pairs[2 * lane + 1] = second[lane];
  }
}

#endif

}  // namespace firmnet::kernels::FIRMNET_ISA
