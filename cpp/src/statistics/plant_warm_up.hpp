// The warm-up of any plant. An unlimited buffer that keeps filling is tried as an endless one,
// which it is if more comes in than goes out. A queue of arrivals that keeps filling may be an
// overload.
#pragma once

#include "statistics/plant_replications.hpp"
#include "statistics/warm_up.hpp"

namespace tandemq::statistics {

struct PlantSearch {
  int replications = 32;
  bool fluid = false;
  double share = 1;         // of the time limit, that the whole run of this plant may take
  bool from_empty = false;  // see `WarmUpSearch`
  bool is_stable = false;   // whether it is known that no queue grows without bound
};

// Throws an `Error` for a plant that locks up, or that its arrivals overload.
Settled settle(const Plant& plant, const SimulateOptions& options, const PlantSearch& search,
               const Watch& watch);

inline const Pace& pace_of(const Settled& plant) {
  return static_cast<const PlantReplications&>(*plant.run).pace();
}

// One simulation from warm-up to result.
Result run_plant(const Plant& plant, const SimulateOptions& options, const Watch& watch,
                 bool is_stable = false);

}  // namespace tandemq::statistics
