// What follows from a plain series without solving it, and the parts of a result that do too.
#pragma once

#include <vector>

#include "model/traffic.hpp"
#include "tandemq/result.hpp"

namespace tandemq {

// The share of time that a server which always has work is up.
double availability(const Station& station);

// The variance of a job's time on a server, with the repairs that fall into it.
double variance_with_repairs(const Station& station);

bool is_random(const Line& line);

// A result with the plant's names and unit, and with zeros for all figures.
Result blank_result(const Plant& plant);

// Sets what follows from the rate at which jobs enter a series: throughput, scrap, flows and shares
// of time. `blocked_part` is the part of each station's idle time in which it is blocked.
void set_rate(Result& result, const Plant& plant, const Line& line, double rate,
              const std::vector<double>& blocked_part);

}  // namespace tandemq
