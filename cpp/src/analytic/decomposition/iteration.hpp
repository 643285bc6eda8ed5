// The steps towards the fixed point of a line's coupling equations (Bierbooms et al., section 3).
// python/tandemq/methods/fixed_point.py loops over them for `decompose`, as `converge` does here.
#pragma once

#include <memory>

#include "analytic/decomposition/attempts.hpp"
#include "analytic/flow/figures.hpp"

namespace tandemq::decomposition {

// Reliable stations, as in `Lines`.
struct Series {
  std::vector<double> mean, scv, buffer;
};

// An interface, so that code which is compiled once for all instruction sets sees no vector types.
class Iteration {
 public:
  // Of the options it ignores those that an `Attempt` has.
  static std::unique_ptr<Iteration> with(const Options& options);
  virtual ~Iteration() = default;

  virtual void set_line(Series line) = 0;
  virtual std::span<double> unknowns() = 0;  // kUnknowns per station

  virtual void guess(const Attempt& attempt) = 0;
  // Solves each subsystem, going upstream, with the departure server that the one before has just
  // given it. Only the arrival unknowns are then off. Returns by how much.
  virtual double sweep() = 0;
  virtual void correct_arrivals() = 0;
  // Goes back to the best unknowns of this attempt, and returns their residual.
  virtual double take_best() = 0;

  virtual flow::Figures figures() const = 0;
};

void converge(Iteration& line, std::span<const Attempt> attempts, double max_residual);

}  // namespace tandemq::decomposition
