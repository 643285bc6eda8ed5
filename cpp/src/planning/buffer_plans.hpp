// What a search for buffers needs beside runs: a plant with a plan, and the precision that it can
// afford. A plan has the places of each of `arcs`.
#pragma once

#include <span>

#include "statistics/watch.hpp"

namespace tandemq::planning {

// Throws an `Error` if the plant cannot start with them.
Plant with_buffers(Plant plant, std::span<const int> arcs, std::span<const std::int64_t> plan);

// The relative error in the throughput that a simulation reaches with so much nominal work. Stops
// and loops make that hard to foresee, so it is taken from a short run.
double tolerance_within(const Plant& plant, double nanoseconds, std::uint64_t seed, int threads,
                        const Watch& watch);

}  // namespace tandemq::planning
