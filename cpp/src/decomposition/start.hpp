#pragma once

#include "decomposition/coupling.hpp"

namespace tandemq::decomposition {

// Sets the unknowns from nothing, near enough to the fixed point for Newton's method.
void cold_start(Coupling& coupling, Columns unknowns);

}  // namespace tandemq::decomposition
