#include "analytic/decomposition/slab.hpp"

namespace tandemq::decomposition {

Slab::Slab(const Level& level, Rows to_bottom, Arena& arena)
    : to_top_(Rows::uninitialised(arena, level.entries(), level.entries_below())),
      to_bottom_(to_bottom),
      tallies_(Rows::uninitialised(arena, level.entries(), kTallies)) {
  const int p = level.entries_below();
  const Rows identity = Rows::zeros(arena, p, p);
  for (int d = 0; d < p; ++d) identity[d][d] = 1;
  level.rise(identity, to_top_);
  level.stay(tallies_);
  for (int d = 0; d < p; ++d) tallies_[d][kArrivals] = 1;
}

Slab Slab::doubled(Arena& arena) const {
  const int p = to_top_.cols;
  const int r = to_bottom_.cols;
  const auto like = [&](Rows shape) { return Rows::uninitialised(arena, shape.rows, shape.cols); };

  // The crossings of the cut between the halves: first those downwards, then those upwards.
  const Rows first_down = like(to_bottom_);
  multiply(to_top_, to_bottom_.top(p), first_down);
  double* leak = arena.take<double>(r);
  double* escape = arena.take<double>(p);
  double highest_escape = 0;
  for (int d = 0; d < p; ++d) {
    escape[d] = to_top_.row_sum(d);
    highest_escape = std::max(highest_escape, escape[d]);
  }
  for (int i = 0; i < r; ++i) {
    leak[i] = to_bottom_.row_sum(p + i);
    for (int d = 0; d < p; ++d) leak[i] += to_top_[p + i][d] * escape[d];
  }
  const Rows visits = Rows::uninitialised(arena, r, r);
  expected_visits(first_down.bottom(r), leak, visits);
  first_down.bottom(r).assign(to_bottom_.bottom(r));
  const Rows down = like(to_bottom_);
  multiply(first_down, visits, down);
  const Rows up = like(to_top_);
  multiply_add(down.top(p), to_top_.bottom(r), to_top_.top(p), up.top(p));
  multiply(down.bottom(r), to_top_.bottom(r), up.bottom(r));

  Slab next = *this;
  next.levels_ = 2 * levels_;
  next.to_top_ = like(to_top_);
  multiply(up.top(p), to_top_.top(p), next.to_top_.top(p));
  multiply_add(up.bottom(r), to_top_.top(p), to_top_.bottom(r), next.to_top_.bottom(r));
  next.to_bottom_ = first_down;
  multiply_add(down.top(p), to_bottom_.bottom(r), to_bottom_.top(p), next.to_bottom_.top(p));
  multiply(down.bottom(r), to_bottom_.bottom(r), next.to_bottom_.bottom(r));
  keep_passable(next.to_bottom_);
  // The top's phases are wanted however rarely it is reached, so that chance must not underflow.
  const double reach = highest_escape * highest_escape;
  if (reach < 1e20 * kNegligible && reach > 0) {
    next.to_top_.top(p).scale(1e20 * kNegligible / reach);
  }

  const Rows upper = like(tallies_);
  upper.assign(tallies_);
  for (int i = 0; i < p + r; ++i) upper[i][kHeight] += levels_ * upper[i][kTime];
  next.tallies_ = like(tallies_);
  next.tallies_.top(p).assign(tallies_.top(p));
  next.tallies_.bottom(r).assign(upper.bottom(r));
  multiply_add(down, tallies_.bottom(r), next.tallies_, next.tallies_);
  multiply_add(up, upper.top(p), next.tallies_, next.tallies_);
  return next;
}

Tally Slab::carry(Rows below, Rows above, Rows up) const {
  const int p = to_top_.cols;
  const int r = to_bottom_.cols;
  multiply(below, to_top_.top(p), up);
  multiply_add(above, to_top_.bottom(r), up, up);
  Doubles storage[(kTallies + kDoubles - 1) / kDoubles];
  const Rows sums{storage, 1, kTallies};
  multiply(below, tallies_.top(p), sums);
  multiply_add(above, tallies_.bottom(r), sums, sums);
  return {sums[0][kTime], sums[0][kHeight], sums[0][kArrivals]};
}

}  // namespace tandemq::decomposition
