// A stack of identical levels, as dense matrices with a row per entry (see level.hpp).
//
// Doubling a slab is a step of the structured doubling algorithm: its reflections tend to G and
// G-hat, quadratically unless the drift is zero. Stopped at the buffer's size it is exact at any
// drift, and it never subtracts.
#pragma once

#include "analytic/decomposition/level.hpp"
#include "math/dense/rows.hpp"

namespace tandemq::decomposition {

class Slab {
 public:
  // One level, whose fall() has been computed as `to_bottom`.
  Slab(const Level& level, Rows to_bottom, Arena& arena);

  Slab doubled(Arena& arena) const;

  double levels() const { return levels_; }
  Rows to_top() const { return to_top_; }
  Rows to_bottom() const { return to_bottom_; }
  double stay(int entry) const { return tallies_[entry][kTime]; }

  // As in Level.
  void rise(Rows values, Rows out) const { multiply(to_top_, values, out); }
  Tally carry(Rows below, Rows above, Rows up) const;

 private:
  enum { kTime, kHeight, kArrivals, kTallies };

  double levels_ = 1;
  Rows to_top_, to_bottom_, tallies_;
};

// Gives every entry from above a chance of falling through, so that none is a trap after underflow.
inline void keep_passable(Rows to_bottom) {
  const Rows falls = to_bottom.bottom(to_bottom.cols);
  for (int entry = 0; entry < falls.rows; ++entry) {
    *falls.pack(entry) += kNegligible * unit(0, 0);
  }
}

}  // namespace tandemq::decomposition
