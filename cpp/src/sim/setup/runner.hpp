// What the tiers of simulation have in common.
#pragma once

#include <span>
#include <vector>

#include "sim/setup/blueprint.hpp"
#include "sim/setup/time_counts.hpp"

namespace tandemq::sim {

inline Replication replication_of(const Options& options, int index) {
  const int number = options.antithetic ? index / 2 : index;
  return {options.seed, options.first_replication + number, options.antithetic && index % 2,
          options.starts.empty() ? 0 : options.starts[index].jobs_before};
}

// One or several replications.
class Runner {
 public:
  virtual ~Runner() = default;

  // A time for each of its replications, in the plant's unit.
  virtual void advance_to(std::span<const double> times, const Poll& poll) = 0;
  virtual void approach(std::span<const double> times, const Poll& poll) {
    advance_to(times, poll);
  }
  virtual void reset_tallies() = 0;
  virtual void append_tallies(std::vector<Tallies>& all) = 0;
  virtual void add_sojourns(TimeCounts& all) const = 0;
  virtual void add_lead_times(std::vector<TimeCounts>& /*by_route*/) const {}
  virtual void add_level_times(int /*arc*/, std::vector<double>& /*times*/) {}
};

// Throws an `Error` if so many replications would need too much memory.
void check_size(const Blueprint& blueprint, int replications);

void subtract(Tallies& tallies, const Tallies& earlier);

// Adds up the products' tallies, and turns ticks into the plant's unit.
void finish_tallies(Tallies& tallies, const Blueprint& blueprint);

}  // namespace tandemq::sim
