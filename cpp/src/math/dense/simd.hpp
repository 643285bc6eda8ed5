// Vectors of the width that this translation unit is compiled for.
#pragma once

namespace tandemq {

#if defined(__AVX512F__)
inline constexpr int kVectorBytes = 64;
#elif defined(__AVX__)
inline constexpr int kVectorBytes = 32;
#else
inline constexpr int kVectorBytes = 16;
#endif

using Doubles = double __attribute__((vector_size(kVectorBytes)));
inline constexpr int kDoubles = kVectorBytes / sizeof(double);

}  // namespace tandemq

#ifdef TANDEMQ_COMMON
#error "This source is compiled once for all instruction sets. Run CMake again to make it a kernel."
#endif
