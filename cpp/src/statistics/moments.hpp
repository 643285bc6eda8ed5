#pragma once

#include <array>

#include "tandemq/line.hpp"

namespace tandemq::statistics {

// The first four moments of a time, in units of its mean. Shapes without a long tail get those of
// the gamma distribution with their SCV.
std::array<double, 4> scaled_moments(const Time& time);

// The mean number of phases that a sample of a phase-type time passes through; 0 for other shapes.
double phases_visited(const Time& time);

}  // namespace tandemq::statistics
