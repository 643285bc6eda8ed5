#include "statistics/warm_up.hpp"

#include "model/wording.hpp"

namespace tandemq::statistics {
namespace {

constexpr double kUsualMeans = 2e9, kMostMeans = 3e10;  // nominal nanoseconds
// The part of the means after which the empty start is given up.
constexpr double kPatience = 0.04;
constexpr double kLeastJobs = 32;  // of a replication, in a stretch that is judged

void refuse_if_hopeless(const Replications& run, const Watch& watch) {
  if (watch.expired()) {
    throw Error(Error::Kind::kConvergence,
                "not one job was finished within the time limit; allow more time");
  }
  if (run.position() * run.cost > kMostMeans) {
    throw Error(Error::Kind::kUnsupported,
                "not one job left the plant in a time of " + figure(run.position(), 2) +
                    "; check its shares, scrap and quantities, and that all times have one unit");
  }
}

double longest_hold(const std::vector<simulation::Start>& starts) {
  double longest = 0;
  for (const auto& start : starts) longest = std::max(longest, std::ranges::max(start.held_until));
  return longest;
}

Settled search_from(std::vector<simulation::Start> starts, const WarmUpSearch& search, double means,
                    const Watch& watch) {
  Settled found{search.launch(std::move(starts)), {}, {}};
  Replications& run = *found.run;
  const Regression plain(run.rows());
  std::vector<Queue> before;
  bool has_before = false;
  Reading start = run.read(0, watch, "warming up");
  for (double end = run.whole(run.first_stretch);; end = run.whole(2 * run.position())) {
    Reading reading = run.read(std::max(end, run.next_reading()), watch, "warming up");
    const double stretch = reading.position - start.position;
    // The rest of a stretch that the clock has cut says less than the whole one before it.
    if (!found.readings.empty() && watch.expired() && 2 * stretch < start.position) {
      found.readings.back() = std::move(reading);
      return found;
    }
    const SumTable sums = reading.sums - start.sums;
    const double good = plain.mean(sums.column(kGoodJobs));
    if (good == 0) {
      refuse_if_hopeless(run, watch);
      start = std::move(reading);
      continue;
    }
    const Estimate estimate = run.estimate(sums, false);
    const bool covers_cycles = run.learn(estimate);
    const Relaxation relaxation(run, sums, estimate);
    const double spent = (run.position() + run.lead_in) * run.cost;
    // The next stretch would take as much again.
    const bool out_of_means = watch.expired() || (has_before && 1.5 * spent > means);
    const double jobs = estimate.jobs / run.count, elapsed = plain.mean(sums.column(kElapsed));
    const bool can_judge = has_before && jobs >= kLeastJobs && covers_cycles;
    found.warm_up = {start.position, can_judge ? relaxation.unsettled(before) : Unsettled{},
                     !can_judge || !run.has_left_start(start.position, elapsed, estimate)};
    found.readings.clear();
    if (covers_cycles) found.readings = {start, reading};
    if (can_judge && search.ends && search.ends(run, before, sums)) return found;
    if (found.warm_up.is_finished() || out_of_means) return found;

    const QueueSet& unsettled = found.warm_up.unsettled.queues;
    if (!unsettled.empty() && run.starts_empty() && !search.from_empty &&
        spent > kPatience * means && 4 * spent < means) {
      auto likely = relaxation.likely_starts(unsettled, Regression(run.rows(), run.controls(sums)));
      // Filling must be worth a new start, and leave time for a run.
      const double filling = longest_hold(likely) / elapsed * stretch * run.cost;
      if (filling > 0 && filling < 8 * spent && filling < means / 4) {
        found = {};
        return search_from(std::move(likely), search, means - spent, watch);
      }
    }
    before = relaxation.queues();
    has_before = true;
    start = covers_cycles ? std::move(reading) : run.read(run.position(), watch, "warming up");
  }
}

}  // namespace

double warm_up_means(const SimulateOptions& options, const Watch& watch, double share) {
  // As much of the work as the user is ready to wait for may go into the warm-up.
  constexpr double kJobNanoseconds = 50, kFewJobs = 2e4;
  double wanted = kUsualMeans;
  if (options.jobs && !options.tolerance) {
    wanted *= std::clamp(double(*options.jobs) / kFewJobs, 0.25, 1.0);
  }
  if (options.jobs) wanted = std::max(wanted, kJobNanoseconds * double(*options.jobs));
  if (options.tolerance) wanted *= std::max(kDefaultTolerance / *options.tolerance, 1.0);
  if (!options.jobs && !options.tolerance && watch.limited()) wanted = INFINITY;
  return std::min({wanted, kMostMeans, 1e9 * share * watch.asked()});
}

Settled find_warm_up(const WarmUpSearch& search, const Watch& watch) {
  return search_from({}, search, search.means, watch);
}

}  // namespace tandemq::statistics
