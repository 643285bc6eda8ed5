// A plant's stations as machines of a fluid line, all with the same few repair rates.
#pragma once

#include <vector>

#include "tandemq/plant.hpp"

namespace tandemq::flow {

// The time per job for which a station is down by a stop, and by all of them.
double down_per_job(const Node& node, const Stop& stop);
double down_per_job(const Node& node);
// What the stop adds to the variance of a job's time.
double variance_per_job(const Node& node, const Stop& stop);

struct Machines {
  explicit Machines(const Plant& plant);

  std::vector<double> lengths, repair_rates;  // of the modes, from the shortest
  // The first so many modes may grow longer as they pass a buffer, up to the length of the next.
  std::size_t merging = 0;
  // The last of those has the typical length, and at least this many are shorter.
  static constexpr int kHalvings = 4;
  // For each station its times per job: that of working, and that of being down at each rate.
  std::vector<std::vector<double>> times;
  std::vector<double> margins;  // of each link, as flow/cycles.hpp has them
};

}  // namespace tandemq::flow
