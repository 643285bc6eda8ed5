// One buffer between an arrival server and a departure server (Bierbooms et al., section 6.2).
#pragma once

#include <cstdint>

#include "math/dense/arena.hpp"
#include "math/phase/coxian.hpp"
#include "math/phase/departure_server.hpp"
#include "tandemq/decomposition.hpp"

namespace tandemq::decomposition {

struct Subsystem {
  Coxian arrival;
  Coxian service;
  Downstream downstream;
  std::int64_t places;
};

struct Solution {
  double throughput;
  double starved;
  double buffer_level;
  Moments starvation;  // per departure: q_e times the moments of RA
  Moments blocked_clock, full_clock;
  double blocked_to_not_full, full_to_not_full, not_full_to_full;
};

Solution solve(const Subsystem& subsystem, const Options& options, Arena& arena);

}  // namespace tandemq::decomposition
