// The stationary flows through levels 0 to b of a subsystem, by any of three solvers.
#pragma once

#include <cstdint>

#include "analytic/decomposition/level.hpp"
#include "math/dense/rows.hpp"
#include "tandemq/decomposition.hpp"

namespace tandemq::decomposition {

struct Levels {
  const Level& empty;   // level 0
  const Level& filled;  // each of the levels from 1 on
  Rows to_bottom;       // filled.fall()
  std::int64_t places;  // b
};

// Scalars share one arbitrary scale. Rows sum to 1, and stay meaningful when their flow underflows.
struct Flows {
  Rows emptying;  // into level 0, by entry
  Rows filling;   // into level b + 1, by entry from below
  double emptying_flow = 1;
  double filling_flow = 1;
  double empty_time = 0;
  Tally between;  // levels 1 to b
};

// A layer of levels taken out of the chain from the top. What has been removed acts as a
// reflection: for each entry from below, the distribution of the entry by which the chain returns.
class Removed {
 public:
  // Removes a Level or Slab whose downward exits are `to_bottom`, and updates the reflection.
  template <class Layer>
  Removed(const Layer& layer, Rows to_bottom, Rows reflection, Arena& arena) {
    const int p = reflection.rows;
    const int r = reflection.cols;
    const Rows returns = Rows::uninitialised(arena, p + r, r);
    layer.rise(reflection, returns);
    double* leak = arena.take<double>(r);
    for (int i = 0; i < r; ++i) leak[i] = to_bottom.row_sum(p + i);
    first_return_ = returns.top(p);
    visits_ = Rows::uninitialised(arena, r, r);
    expected_visits(returns.bottom(r), leak, visits_);
    multiply(visits_, to_bottom.bottom(r), returns.bottom(r));
    multiply_add(first_return_, returns.bottom(r), to_bottom.top(p), reflection);
  }

  // The flow that enters the layer from above, given the flow that enters it from below.
  void returning(Rows below, Rows scratch, Rows above) const {
    multiply(below, first_return_, scratch);
    multiply(scratch, visits_, above);
  }

 private:
  Rows first_return_, visits_;
};

// `reflection` belongs to the levels above b, and is overwritten.
Flows solve_flows(const Levels& levels, Rows reflection, Solver solver, const Poll& poll,
                  Arena& arena);

Flows solve_matrix_geometric(const Levels& levels, Rows reflection, const Poll& poll, Arena& arena);

// Scales a flow to sum 1 and returns its former sum.
inline double normalise(Rows flow) {
  const double sum = flow.row_sum(0);
  if (sum > kNegligible) {
    flow.scale(1 / sum);
  } else {
    flow.clear();
    flow[0][0] = 1;
  }
  return std::max(sum, kNegligible);
}

}  // namespace tandemq::decomposition
