// Variants of a long series that each differ from it at one station. They share the samples of all
// other stations, and keep no tallies, which makes each several times faster than a simulation.
#pragma once

#include <span>
#include <vector>

#include "tandemq/screening.hpp"

namespace tandemq::simulation {

// Whether it takes this line, also with other times, or with more places or one more server.
bool takes_station_trials(const Line& line);

struct StationTrial {
  Line line;
  int station;  // no other has times of its own
};

// The mean time between exits in each replication: of `base`, and then of each variant.
std::vector<std::vector<double>> run_station_trials(const Line& base,
                                                    std::span<const StationTrial> variants,
                                                    const Screening::Options& options,
                                                    const Poll& poll);

}  // namespace tandemq::simulation
