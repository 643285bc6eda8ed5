// A plant's stations as machines of a fluid line, all with the same few repair rates.
#pragma once

#include <vector>

#include "tandemq/plant.hpp"

namespace tandemq::flow {

// The time per job for which a station is down by a stop.
double down_per_job(const Node& node, const Stop& stop);
// What the stop adds to the variance of a job's time.
double variance_per_job(const Node& node, const Stop& stop);

struct Machines {
  explicit Machines(const Plant& plant);

  std::vector<double> repair_rates;  // falling
  // For each station its times per job: that of working, and that of being down at each rate.
  std::vector<std::vector<double>> times;
};

}  // namespace tandemq::flow
