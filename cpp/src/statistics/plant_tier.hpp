// What the tiers of the plants' kernel mean for the choice of a kernel and of the replications.
#pragma once

#include "tandemq/plant.hpp"

namespace tandemq::statistics {

// Whether a series would need events in the kernel for a series, but not in the one for plants.
// That is so with scrap beside parallel servers.
bool runs_faster_as_plant(const Plant& series, bool sojourn_histogram);

// The replications that the kernel for plants runs for the price of one.
int plant_lanes(const Plant& plant);

}  // namespace tandemq::statistics
