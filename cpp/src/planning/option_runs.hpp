// The throughputs of many variants of any plant, roughly and on common random numbers.
#pragma once

#include "planning/plan_runs.hpp"
#include "planning/variants.hpp"

namespace tandemq::planning {

class OptionRuns {
 public:
  // The warm-up of `pilot` serves for all variants, and these need no slower kernel than `kinds`.
  // Keeps no reference to the watch.
  OptionRuns(const Plant& pilot, std::span<const Plant* const> kinds, std::uint64_t seed,
             int threads, const Watch& watch);

  // The nominal nanoseconds of the shortest run that tells variants apart.
  double least_cost() const { return runs_.least_cost(); }

  // As in `PlanRuns`, with 0 for a variant that locks up.
  std::vector<double> throughputs(std::span<const Plant* const> variants, double cost, int stream,
                                  const Watch& watch) const;

 private:
  const std::uint64_t seed_;
  const int threads_;
  const PlanRuns runs_;
};

}  // namespace tandemq::planning
