// Without corrections the throughput drifts along a sweep, which on a long uneven line makes false
// bottlenecks and queues. A march gives each subsystem the bottleneck's throughput as it goes. One
// that cannot reach it is the new bottleneck.
#pragma once

#include "analytic/decomposition/coupling.hpp"

namespace tandemq::decomposition {

// Marches up and down the line a few times. For the balanced variant only.
void march(Coupling& coupling, Columns unknowns, int bottleneck);

}  // namespace tandemq::decomposition
