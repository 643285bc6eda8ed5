#pragma once

#include <numeric>
#include <vector>

#include "tandemq/result.hpp"

namespace tandemq::statistics {

// Pairs of a share and its time, with the counts spread evenly over each bin.
inline std::vector<std::pair<double, double>> quantiles_of(const simulation::Histogram& bins) {
  const double total = std::accumulate(bins.count.begin(), bins.count.end(), 0.0);
  if (total == 0) return {};
  std::vector<std::pair<double, double>> quantiles;
  std::size_t bin = 0;
  double below = 0;
  for (const double share : {0.5, 0.9, 0.95, 0.99}) {
    const double rank = share * total * (1 - 1e-15);
    while (below + bins.count[bin] < rank) below += bins.count[bin++];
    const double part = (rank - below) / bins.count[bin];
    quantiles.emplace_back(share, bins.low[bin] + part * (bins.high[bin] - bins.low[bin]));
  }
  return quantiles;
}

inline void set_sojourn_distribution(SimulationRecord& record, simulation::Histogram bins) {
  record.sojourn_quantiles = quantiles_of(bins);
  record.sojourn_distribution = std::move(bins);
}

// From the time that a buffer has spent at each level.
inline std::vector<double> shares_of_time(std::vector<double> times) {
  const double total = std::accumulate(times.begin(), times.end(), 0.0);
  if (total == 0) return {1};
  while (times.back() == 0) times.pop_back();
  for (double& time : times) time /= total;
  return times;
}

}  // namespace tandemq::statistics
