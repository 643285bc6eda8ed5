// The ways in which the iteration seeks its fixed point.
#pragma once

#include <cmath>
#include <vector>

#include "tandemq/decomposition.hpp"

namespace tandemq::decomposition {

// One run of sweeps from one guess. Most fields are those of `Options`.
struct Attempt {
  Start start;
  int sweeps;
  double damping = 0, max_move = 0.5;
  Scheme scheme = Scheme::kNewton;
  double max_correction = 1e9;
  // With such a cap it roughly solves an easier line, for the next attempt to start from.
  double most_buffer = INFINITY, most_scv = INFINITY;

  bool is_eased() const { return most_buffer < INFINITY || most_scv < INFINITY; }
  double goal(double max_residual) const { return is_eased() ? 1e-3 : max_residual; }
};

// In the order in which they are tried, with `max_sweeps` in all. The first serves nearly every
// line. On long lines with several near bottlenecks no one way always converges, but they fail on
// different lines. A `warm` search begins with the unknowns that it is given.
std::vector<Attempt> attempts(int max_sweeps, bool warm);

}  // namespace tandemq::decomposition
