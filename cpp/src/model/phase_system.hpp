// The linear system behind every mean of a phase-type time.
#pragma once

#include <span>
#include <vector>

namespace tandemq {

class PhaseSystem {
 public:
  // `parameters` has the initial probabilities and then the generator, row by row. Throws an
  // `Error` if that is no generator, or if it has a phase that is never left.
  explicit PhaseSystem(std::span<const double> parameters);

  // Replaces b by the solution of -generator x = b, and returns its mean over the initial phases.
  double solve(std::vector<double>& b) const;

  const std::size_t size;

 private:
  std::span<const double> initial_;
  std::vector<double> rates_, total_;
};

}  // namespace tandemq
