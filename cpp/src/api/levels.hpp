// Which of the instruction sets that we build for this CPU runs.
#pragma once

#include <array>
#include <cstdint>

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace tandemq {

inline constexpr std::array<const char*, 3> kLevels = {"baseline", "avx2", "avx512"};

// An index into `kLevels`. The two higher ones are x86-64-v3 and v4 of the x86-64 psABI, and need
// every feature that it lists, since the compiler may use any of them.
inline int highest_level() {
#ifdef __x86_64__
  struct Registers {
    unsigned a = 0, b = 0, c = 0, d = 0;
  };
  const auto cpuid = [](unsigned leaf) {
    Registers r;  // stays 0 if the CPU has no such leaf
    __get_cpuid_count(leaf, 0, &r.a, &r.b, &r.c, &r.d);
    return r;
  };
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  const unsigned basic = cpuid(1).c, structured = cpuid(7).b, extended = cpuid(0x80000001).c;
  if (!has(basic, bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2 | bit_POPCNT | bit_CMPXCHG16B |
                      bit_AVX | bit_FMA | bit_F16C | bit_MOVBE | bit_OSXSAVE) ||
      !has(structured, bit_AVX2 | bit_BMI | bit_BMI2) || !has(extended, bit_LAHF_LM | bit_LZCNT)) {
    return 0;
  }

  // The operating system must also save the wider registers when it switches threads.
  constexpr unsigned kYmmState = 0x06, kZmmState = 0xe6;
  std::uint32_t saved, upper_half;
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(upper_half) : "c"(0));
  if (!has(saved, kYmmState)) return 0;
  const unsigned avx512 = bit_AVX512F | bit_AVX512BW | bit_AVX512CD | bit_AVX512DQ | bit_AVX512VL;
  return has(structured, avx512) && has(saved, kZmmState) ? 2 : 1;
#else
  return 0;
#endif
}

}  // namespace tandemq
