// Elementary functions in all lanes, by Taylor series that are right to single precision.
#pragma once

#include <numbers>

#include "math/random/lanes.hpp"

namespace tandemq {

template <class... Rest>
inline Floats polynomial(Floats x, double constant, Rest... rest) {
  if constexpr (sizeof...(rest) == 0) {
    return floats(constant);
  } else {
    return float(constant) + x * polynomial(x, rest...);
  }
}

// Requires a positive, normal number.
inline Floats log(Floats x) {
  constexpr auto kRootOfHalf = std::bit_cast<std::int32_t>(std::numbers::sqrt2_v<float> / 2);
  const Ints shifted = Ints(x) - kRootOfHalf;
  const Floats mantissa = Floats((shifted & 0x7fffff) + kRootOfHalf);
  const Floats s = (mantissa - 1) / (mantissa + 1);
  return __builtin_convertvector(shifted >> 23, Floats) * std::numbers::ln2_v<float> +
         s * polynomial(s * s, 2, 2. / 3, 2. / 5, 2. / 7, 2. / 9);
}

// Requires x < 88. Anything below e^-80 comes out as that.
inline Floats exp(Floats x) {
  constexpr float kRounder = 0x1.8p23f;  // adding it leaves the nearest integer in the low bits
  constexpr float kLn2High = 0x1.62ep-1f;
  x = max(x, floats(-80));
  const Floats rounded = x * std::numbers::log2e_v<float> + kRounder;
  const Floats octaves = rounded - kRounder;
  const Floats rest = x - octaves * kLn2High - octaves * float(std::numbers::ln2 - kLn2High);
  const Floats series =
      polynomial(rest, 1, 1, 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040);
  return Floats(Bits(series) + (Bits(rounded) << 23));
}

// Requires |x| <= pi / 2.
inline Floats sin(Floats x) {
  return x * polynomial(x * x, 1, -1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800);
}

inline Floats sqrt(Floats x) {
  for (int lane = 0; lane < kLanes; ++lane) x[lane] = __builtin_sqrtf(x[lane]);
  return x;
}

}  // namespace tandemq
