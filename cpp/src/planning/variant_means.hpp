// The mean figures of many variants of a plant, without errors: what a search ranks them by.
#pragma once

#include <array>

#include "planning/objective.hpp"
#include "statistics/paired_runs.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::planning {

using Variants = std::span<const Plant* const>;

// The throughput, sojourn time and WIP of each variant. One that locks up or has no answer gets no
// throughput. All that return these throw `OutOfTime` if the watch runs out first.
using Means = std::vector<std::array<double, 3>>;

// Exactly, whatever that costs. Only a variant that has no exact answer takes the `options`.
Means solved_means(Variants variants, const EvaluateOptions& options, const Watch& watch);

// By the decomposition that treats the jobs as a flow.
Means decomposed_means(Variants variants, int threads, const Watch& watch);

// Short runs on common random numbers.
class VariantRuns {
 public:
  // The warm-up of `pilot`, which must not lock up, serves for all variants, and these need no
  // slower kernel than `kinds`. Keeps no reference to its arguments. A `figure` of lateness
  // takes the sojourn time's place in the means.
  VariantRuns(const Plant& pilot, Variants kinds, Figure figure, std::uint64_t seed, int threads,
              const Watch& watch);

  // The nominal nanoseconds of so many jobs, and of the shortest run that tells variants apart.
  double cost(double jobs) const;
  double least_cost() const;

  // Each variant runs for about `cost`. Runs with another `stream` are independent.
  Means means(Variants variants, double cost, int stream, const Watch& watch) const;

 private:
  statistics::Stretch stretch_for(double cost) const;
  double warm_up() const;
  double idle_length() const { return warm_up() + runs_.overhead(); }

  const Figure figure_;
  const std::uint64_t seed_;
  const int threads_;
  const Plant pilot_;
  const statistics::PairedRuns runs_;
};

}  // namespace tandemq::planning
