// One value per replication. Samples are single precision and clocks are double precision.
#pragma once

#include <bit>
#include <cstdint>

#if defined(__SSE2__)
#include <immintrin.h>
#endif

#include "math/dense/simd.hpp"

namespace tandemq {

using Floats = float __attribute__((vector_size(kVectorBytes)));
using Ints = std::int32_t __attribute__((vector_size(kVectorBytes)));
using Bits = std::uint32_t __attribute__((vector_size(kVectorBytes)));
using Mask = Ints;  // -1 where true
inline constexpr int kLanes = kVectorBytes / sizeof(float);
inline constexpr Mask kAllLanes = Mask{} - 1;

inline Floats floats(double value) { return float(value) - Floats{}; }

// Without -ffast-math a compiler turns a comparison into two instructions, and not into these.
#if defined(__AVX512F__)
#define TANDEMQ_PICK(name, type, relation) _mm512_##name##_##type(a, b)
#elif defined(__AVX__)
#define TANDEMQ_PICK(name, type, relation) _mm256_##name##_##type(a, b)
#elif defined(__SSE2__)
#define TANDEMQ_PICK(name, type, relation) _mm_##name##_##type(a, b)
#else
#define TANDEMQ_PICK(name, type, relation) (a relation b ? a : b)
#endif
inline Floats min(Floats a, Floats b) { return TANDEMQ_PICK(min, ps, <); }
inline Floats max(Floats a, Floats b) { return TANDEMQ_PICK(max, ps, >); }
inline Doubles min(Doubles a, Doubles b) { return TANDEMQ_PICK(min, pd, <); }
inline Doubles max(Doubles a, Doubles b) { return TANDEMQ_PICK(max, pd, >); }
#undef TANDEMQ_PICK

inline unsigned lane_bits(Mask mask) {
#if defined(__AVX512F__)
  return _mm512_test_epi32_mask(__m512i(mask), __m512i(mask));
#elif defined(__AVX__)
  return _mm256_movemask_ps(__m256(mask));
#elif defined(__SSE2__)
  return _mm_movemask_ps(__m128(mask));
#else
  return (mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8);
#endif
}

inline bool any(Mask mask) { return lane_bits(mask) != 0; }

// Two registers, because compilers take a vector that is wider than a register apart to compare it.
struct Times {
  Doubles low{}, high{};

  Times() = default;
  // GCC copies a trivial struct in halves of a register, and a load of both halves then stalls.
  Times(const Times& other) : low(other.low), high(other.high) {}
  Times& operator=(const Times& other) { return low = other.low, high = other.high, *this; }
  Times(Doubles first, Doubles second) : low(first), high(second) {}
  explicit Times(double value) : low(value - Doubles{}), high(low) {}
  explicit Times(Floats value) {
#if defined(__AVX512DQ__)
    low = _mm512_cvtps_pd(_mm512_castps512_ps256(value));
    high = _mm512_cvtps_pd(_mm512_extractf32x8_ps(value, 1));
#elif defined(__AVX__) && !defined(__AVX512F__)
    low = _mm256_cvtps_pd(_mm256_castps256_ps128(value));
    high = _mm256_cvtps_pd(_mm256_extractf128_ps(value, 1));
#else
    for (int lane = 0; lane < kDoubles; ++lane) {
      low[lane] = value[lane];
      high[lane] = value[kDoubles + lane];
    }
#endif
  }

  double& operator[](int lane) { return reinterpret_cast<double*>(this)[lane]; }
  double operator[](int lane) const { return reinterpret_cast<const double*>(this)[lane]; }

  Floats rounded() const {
#if defined(__AVX__) && !defined(__AVX512F__)
    return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
#else
    using Wide = double __attribute__((vector_size(2 * kVectorBytes)));
    Wide both;
    __builtin_memcpy(&both, this, sizeof both);
    return __builtin_convertvector(both, Floats);
#endif
  }

  friend Times operator+(Times a, Times b) { return {a.low + b.low, a.high + b.high}; }
  friend Times operator-(Times a, Times b) { return {a.low - b.low, a.high - b.high}; }
  friend Times operator*(double a, Times b) { return {a * b.low, a * b.high}; }
  Times& operator+=(Times other) { return *this = *this + other; }
  Times& operator-=(Times other) { return *this = *this - other; }
};

inline Times max(Times a, Times b) { return {max(a.low, b.low), max(a.high, b.high)}; }
inline Times min(Times a, Times b) { return {min(a.low, b.low), min(a.high, b.high)}; }

#if defined(__AVX512DQ__)
inline Mask operator>(Times a, Times b) {
  return Mask(_mm512_movm_epi32(_mm512_kunpackb(_mm512_cmp_pd_mask(a.high, b.high, _CMP_GT_OQ),
                                                _mm512_cmp_pd_mask(a.low, b.low, _CMP_GT_OQ))));
}

inline Times select(Mask mask, Times yes, Times no) {
  const __mmask16 bits = _mm512_movepi32_mask(__m512i(mask));
  return {_mm512_mask_blend_pd(__mmask8(bits), no.low, yes.low),
          _mm512_mask_blend_pd(__mmask8(_kshiftri_mask16(bits, 8)), no.high, yes.high)};
}
#elif defined(__AVX2__)
inline Mask operator>(Times a, Times b) {
  const __m256 pairs = _mm256_shuffle_ps(__m256(a.low > b.low), __m256(a.high > b.high), 0x88);
  return Mask(_mm256_permute4x64_pd(__m256d(pairs), 0xD8));
}

inline Times select(Mask mask, Times yes, Times no) {
  const auto blend = [](__m128i half, Doubles if_set, Doubles otherwise) {
    return _mm256_blendv_pd(otherwise, if_set, __m256d(_mm256_cvtepi32_epi64(half)));
  };
  return {blend(_mm256_castsi256_si128(__m256i(mask)), yes.low, no.low),
          blend(_mm256_extracti128_si256(__m256i(mask), 1), yes.high, no.high)};
}
#else
inline Mask operator>(Times a, Times b) { return (a - b).rounded() > 0; }

inline Times select(Mask mask, Times yes, Times no) {
  const Times flag(mask ? floats(1) : Floats{});
  return {flag.low != 0 ? yes.low : no.low, flag.high != 0 ? yes.high : no.high};
}
#endif

}  // namespace tandemq
