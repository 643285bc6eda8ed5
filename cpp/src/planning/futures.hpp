// The runs of a forecast, each by the fastest kernel that can do them.
#pragma once

#include <optional>

#include "planning/working_time.hpp"
#include "sim/forecast.hpp"
#include "statistics/watch.hpp"

namespace tandemq::planning {

class Futures {
 public:
  // Keeps a reference to the plant. Throws an `Error` if one run would take too long.
  Futures(const Plant& plant, sim::Outlook outlook, bool steady, std::uint64_t seed, int threads,
          const Watch& watch);

  // A row for each run from the `first` on.
  void run(std::uint64_t first, std::span<double> outcomes, const Poll& poll) const;

  // Makes some of the runs meet the stops that `runs` of them would hardly see, if there are such.
  // `outcomes` are those of some runs so far, which then no longer count.
  bool force_rare_stops(std::span<const double> outcomes, std::int64_t runs);
  std::vector<double> weights(std::size_t runs) const;
  // What events that so many runs are unlikely to have seen, or an unfinished warm-up, could add to
  // a mean time.
  double unseen_delay(std::span<const double> outcomes, double runs) const;

  std::size_t width() const { return outlook_.outcomes_per_run(); }
  int lanes() const { return lanes_; }   // the runs that cost as much as one
  double cost() const { return cost_; }  // roughly the nanoseconds of one run
  bool certain() const;
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  void find_warm_up(bool fluid, const Watch& watch);
  void hold_back_idle_jobs();
  double longest_run(std::span<const double> outcomes) const;
  double fluid_operations() const;
  double series_operations(Line unlimited) const;
  double plant_operations(const Poll& poll) const;

  Plant plant_;
  sim::Outlook outlook_;
  std::uint64_t seed_;
  int threads_;
  std::optional<WorkingTime> working_;  // if the runs are in open time
  bool never_open_ = false;             // within the horizon
  double drift_ = 0;  // the share by which an unfinished warm-up may have put the throughput off
  double cost_ = 0;
  int lanes_ = 1;
  std::vector<std::string> warnings_;
};

}  // namespace tandemq::planning
