// Finds how long a plant takes to forget its empty start.
//
// With merges, crews and loops no start is known to lie above all others, so twins cannot bracket
// the long-run state as in a series. The replications run through stretches of doubling length
// instead, until one holds no more and no fewer jobs than the one before it. An unlimited buffer
// that keeps filling is tried as an endless one, which it is if more comes in than goes out.
#pragma once

#include <memory>

#include "statistics/plant_replications.hpp"

namespace tandemq::statistics {

struct Settled {
  std::unique_ptr<PlantReplications> run;
  WarmUp warm_up;
  std::vector<Reading> readings;      // around the last stretch, if it can count as measured
  std::vector<std::string> warnings;  // about the plant itself
};

// Throws an `Error` for a plant that locks up, or that its arrivals overload.
Settled settle(const Plant& plant, const SimulateOptions& options, int replications, bool fluid,
               const Watch& watch);

// One simulation from warm-up to result.
Result run_plant(const Plant& plant, const SimulateOptions& options, const Watch& watch);

}  // namespace tandemq::statistics
