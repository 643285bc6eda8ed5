// Simulation as `evaluate` calls it.
#pragma once

#include "statistics/watch.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::statistics {

Result simulate(const Plant& plant, const SimulateOptions& options, const Watch& watch);

// What a run to this tolerance is expected to cost, in the nanoseconds of a fast AVX-512 core. It
// depends on the plant alone, and is infinite for one that is past the simulator's limits.
double simulation_cost(const Plant& plant, double tolerance);

}  // namespace tandemq::statistics
