// What a kernel for a series offers.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "sim/series/prepared.hpp"
#include "sim/setup/time_counts.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::simulation {

using sim::TimeCounts;

// One or several replications.
class Runner {
 public:
  explicit Runner(const PreparedLine& line) : sojourns(line.least_work) {}
  virtual ~Runner() = default;

  virtual void advance(std::int64_t jobs, const Poll& poll) = 0;
  virtual void reset_tallies() = 0;
  virtual void append_tallies(std::vector<double>& rows) const = 0;
  virtual void append_squares(std::vector<double>& rows) const = 0;

  TimeCounts sojourns;
};

// Clocks are set back to zero after about this many jobs, which keeps their precision.
inline constexpr std::int64_t kJobsPerEpoch = 1 << 16;

// Replications `first` and on, one in each lane.
inline Owners owners_of(const Options& options, int first) {
  Owners owners{options.seed};
  for (int lane = 0; lane < kLanes; ++lane) {
    const int replication = first + lane;
    owners.replication[lane] = options.first_replication + replication / (1 + options.antithetic);
    owners.mirrored[lane] = -(options.antithetic && replication % 2);
  }
  return owners;
}

inline int stream_key(const Options& options, int station) {
  return options.stream_keys.empty() ? station : options.stream_keys[station];
}

std::unique_ptr<Runner> make_lockstep(const PreparedLine& line, const Options& options, int first);

}  // namespace tandemq::simulation
