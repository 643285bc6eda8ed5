// The stopping rule: runs on until the goal is met, and checks the answer against what must hold.
#pragma once

#include "statistics/rare_events.hpp"
#include "statistics/warm_up.hpp"

namespace tandemq::statistics {

// Without a number of jobs or a time limit, a tolerance is given up after this much work.
inline constexpr double kMostNanoseconds = 2e11;

// A result with what its errors consist of, so that the noise can cancel in a difference.
struct Measurement {
  Result result;
  Column throughput_noise, sojourn_noise;        // each replication's part in the relative error
  double throughput_rest = 0, sojourn_rest = 0;  // the absolute errors that do not cancel
  // How many times as long the run must be to see enough of every rare event that matters.
  double growth_for_rare_events = 1;
  // Only for a shop. The last two are means over all its pieces.
  bool drifts = false;  // whether the lead time differs between the halves of the run
  std::vector<RouteNoise> routes = {};
  std::vector<StationNoise> stations = {};
  Noisy tardiness = {}, on_time = {};
};

// The part of a time limit that the search for a warm-up may take.
Watch warm_up_part(const SimulateOptions& options, const Watch& watch);

// Measures until the first of the goals in `options` is reached. Without any it runs until the
// watch runs out.
Result measure(Settled found, const SimulateOptions& options, const Watch& watch);

// Measures a stretch of this length. Throws `OutOfTime` if the watch runs out first.
Measurement measure_stretch(Replications& run, const WarmUp& warm_up, double length,
                            const SimulateOptions& options, const Watch& watch);

// Of a run whose warm-up is that of another, which may have corrected its readings too. See
// baseline.hpp.
struct Carried {
  SumTable own;  // its sums as they were
  // The events that it has seen too seldom in this time, with the effects that are left
  // uncorrected.
  std::function<std::vector<RareEvent>(const Estimate&, double elapsed)> rare_events;
};

// Measures the stretch from the first reading to the last.
Measurement measure_readings(const Replications& run, const std::vector<Reading>& readings,
                             const SimulateOptions& options, const Carried* carried = nullptr);

// A result that shares no noise with others, so that all of its errors are rests.
Measurement measured(Result result);

// "The time limit ended the run at an error of 1.2%, short of <goal>."
std::string cut_short(const Watch& watch, double reached, const std::string& goal);

}  // namespace tandemq::statistics
