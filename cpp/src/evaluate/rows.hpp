// How the rows of a batch share its time limit.
#pragma once

#include <algorithm>

#include "tandemq/error.hpp"

namespace tandemq {

// `turns` is how many rows one worker still has to do. A row gets its even share, but enough for a
// usable answer; where that does not reach for all, the last rows get none and this throws.
inline double seconds_for_row(double remaining, double turns) {
  constexpr double kLeast = 0.01;
  if (remaining <= 0) {
    throw Error(Error::Kind::kConvergence, "the time limit ended before this row; allow more time");
  }
  return std::max(remaining / turns, kLeast);
}

}  // namespace tandemq
