#pragma once

#include "analytic/decomposition/coupling.hpp"

namespace tandemq::decomposition {

// Sets the unknowns from nothing, near enough to the fixed point for Newton's method.
void start_around_bottleneck(Coupling& coupling, Columns unknowns);

// The same at three times the cost, with a throughput that is even along the line.
void start_by_marching(Coupling& coupling, Columns unknowns);

// Step 0 of the paper, and its first forward pass.
void start_unblocked(Coupling& coupling, Columns unknowns);

}  // namespace tandemq::decomposition
