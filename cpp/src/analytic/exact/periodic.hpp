// A series without randomness settles into a pattern that repeats, and that is measured exactly.
#pragma once

#include "tandemq/plant.hpp"
#include "tandemq/poll.hpp"
#include "tandemq/result.hpp"

namespace tandemq::analytic {

// For each buffer, the least mean time for which a job holds a place of it or of its station.
std::vector<double> pass_times(const Line& line);

// Any unlimited buffer must be one that does not grow.
Result solve_periodic(const Plant& plant, const Line& line, const Poll& poll);

}  // namespace tandemq::analytic
