// A long stop that hardly any run meets can still move the mean of a forecast. So a part of the
// runs is made to meet such stops, and each run is weighted by how much likelier its start has
// become: importance sampling from a defensive mixture (Hesterberg, 1995).
#pragma once

#include "sim/forecast.hpp"
#include "sim/setup/blueprint.hpp"

namespace tandemq::sim {

// The stops that so many runs of this length would see too seldom, with their shares of the runs.
std::vector<Outlook::ForcedStop> rare_stops(const Plant& plant, double window, double runs);

void force_stops(Blueprint& blueprint, const Outlook& outlook);

// For the first `runs` runs. Their mean is about 1.
std::vector<double> run_weights(const Plant& plant, const Outlook& outlook, std::uint64_t seed,
                                std::size_t runs);

}  // namespace tandemq::sim
