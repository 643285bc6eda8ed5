// A cycle that varies, as a fluid sees it: a shorter, constant one with brief stops.
#pragma once

#include "tandemq/line.hpp"

namespace tandemq::flow {

// Exponential stops of this mean length, which take `down` per job.
struct Mode {
  double down, length;
};

// Whether `cycle_mode` needs no more of the time than its mean and SCV.
bool is_like_gamma(const Time& cycle);

// It keeps the cycle's mean and variance, and as much of its shape as buffers of this size feel.
Mode cycle_mode(const Time& cycle, double places);

// The places that a fluid buffer gets at each of its ends, beside the real ones. Two stations whose
// cycles vary do not stop at once for each other, since each holds a job.
double margin(const Time& one, const Time& other);

}  // namespace tandemq::flow
