#pragma once

#include "decomposition/coupling.hpp"

namespace tandemq::decomposition {

// Sets the unknowns from nothing, near enough to the fixed point for Newton's method.
void start_around_bottleneck(Coupling& coupling, Columns unknowns);

// Step 0 of the paper, and its first forward pass.
void start_unblocked(Coupling& coupling, Columns unknowns);

}  // namespace tandemq::decomposition
