#pragma once

#include "statistics/watch.hpp"

namespace tandemq::statistics {

// Refuses a series with arrivals in which a queue grows without bound.
void require_stable(const Plant& series, const SimulateOptions& options, const Watch& watch);

// The options of a run that only has to tell which of two rates is the larger.
inline SimulateOptions screening(const SimulateOptions& options, double tolerance) {
  return {.tolerance = tolerance, .seed = options.seed, .threads = options.threads};
}

}  // namespace tandemq::statistics
