// A station's service times with their repairs, in every replication of a `Trial`.
#pragma once

#include "sim/series/failures.hpp"
#include "sim/series/runner.hpp"
#include "sim/series/trial.hpp"

namespace tandemq::simulation {

class WorkSource {
 public:
  // Keeps a reference to the line. Times count in `unit`.
  WorkSource(const PreparedLine& line, int position, const Options& options, double unit)
      : mean_(line.stations[position].service.mean), scale_(float(mean_ / unit)) {
    const PreparedStation& station = line.stations[position];
    for (int v = 0; v < Moment::kVectors; ++v) {
      const Owners owners = owners_of(options, v * kLanes);
      services_.emplace_back(station.service, owners, stream_name(position, Purpose::kService));
      if (station.up) failures_.emplace_back(station, owners, position, 0);
    }
  }

  // The next kBlock times, which are put `stride` apart.
  void fill(Moment* column, int stride) {
    Floats drawn[kBlock];
    for (int v = 0; v < Moment::kVectors; ++v) {
      services_[v].fill({drawn, 1, kBlock});
      if (!failures_.empty()) failures_[v].add_repairs({drawn, 1, kBlock}, mean_);
      for (int row = 0; row < kBlock; ++row) column[row * stride].part[v] = scale_ * drawn[row];
    }
  }

 private:
  double mean_;
  float scale_;
  std::vector<Sampler> services_;
  std::vector<OperatingFailures> failures_;
};

inline double longest_service(const PreparedLine& line) {
  double longest = 0;
  for (const auto& station : line.stations) longest = std::max(longest, station.service.mean);
  return longest;
}

}  // namespace tandemq::simulation
