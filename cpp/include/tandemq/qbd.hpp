// Quasi-birth-death processes in continuous time. For discrete time, subtract the identity from
// every local block. The phase process up + local + down must have one closed class.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "tandemq/poll.hpp"

namespace tandemq::qbd {

struct Matrix {
  std::int64_t rows = 0;
  std::int64_t cols = 0;
  std::vector<double> values;  // row by row
};

// The rates of the repeating levels.
struct Blocks {
  Matrix up, local, down;
};

// An end level, which may have phases of its own.
struct Boundary {
  Matrix local;
  Matrix leave;  // to the neighbouring repeating level
  Matrix enter;  // from it
};

// The minimal solutions of  down + local G + up G^2 = 0  and  up + R local + R^2 down = 0.
// With up and down exchanged they are G-hat and R-hat.
struct Passage {
  Matrix g, r;
  double drift = 0;  // mean rate up minus mean rate down
  int iterations = 0;
  bool converged = false;
};

// Repeating level k = 1..levels has the probabilities  x R^(k-1) + y R_hat^(levels-k).
// The eigenvalue 1, whose term is absent from every stationary distribution, is shifted to 0 in
// whichever of the two matrices has it. An infinite process has no y, R_hat or top.
struct Stationary {
  Matrix bottom, top, x, y, r, r_hat;
  Matrix total;     // the sum of the repeating levels' probabilities
  Matrix weighted;  // the same with level k counted k times
  bool converged = false;
};

Passage first_passage(const Blocks& blocks, const Poll& poll = never_stop);

// G alone, or nothing if the iteration fails. The process must be recurrent, but may have several
// closed classes of phases.
std::optional<Matrix> recurrent_passage(const Blocks& blocks, const Poll& poll = never_stop);

double drift(const Blocks& blocks);

// Requires a negative drift.
Stationary solve_infinite(const Blocks& blocks, const Boundary& bottom,
                          const Poll& poll = never_stop);

// Requires levels >= 1.
Stationary solve_finite(const Blocks& blocks, const Boundary& bottom, const Boundary& top,
                        std::int64_t levels, const Poll& poll = never_stop);

}  // namespace tandemq::qbd
