#include "math/dense/level.hpp"

#include "math/dense/simd.hpp"

namespace tandemq {

const char* instruction_set() {
  return kVectorBytes == 64 ? "avx512" : kVectorBytes == 32 ? "avx2" : "baseline";
}

}  // namespace tandemq
