// Finds how long a plant takes to forget its start.
//
// The replications run through stretches of doubling length, until `Relaxation` finds every buffer
// settled. If that takes long from an empty plant, they begin anew, each from another state that is
// likely in the long run. What has not settled in the end widens the errors.
#pragma once

#include <functional>
#include <memory>

#include "statistics/relaxation.hpp"

namespace tandemq::statistics {

struct WarmUp {
  double length = 0;
  Unsettled unsettled = {};  // the queues that had not forgotten their start by then
  bool is_cut = false;       // whether it was too short to tell, so that none may have

  bool is_finished() const { return unsettled.queues.empty() && !is_cut; }
};

struct Settled {
  std::unique_ptr<Replications> run;
  WarmUp warm_up;
  std::vector<Reading> readings;           // around the last stretch, if it can count as measured
  std::vector<std::string> warnings = {};  // about the plant itself
};

struct WarmUpSearch {
  // Makes the replications, which start empty if there are no starts.
  std::function<std::unique_ptr<Replications>(std::vector<simulation::Start>)> launch;
  double means;             // nominal nanoseconds
  bool from_empty = false;  // for a caller that runs the warm-up again from an empty plant
  // Sees the queues of each stretch after those of the one before it, and may end the search.
  std::function<bool(Replications&, const std::vector<Queue>&, const SumTable&)> ends = {};
};

// The nominal nanoseconds that a warm-up is worth, if its run may take this share of a time limit.
double warm_up_means(const SimulateOptions& options, const Watch& watch, double share = 1);

Settled find_warm_up(const WarmUpSearch& search, const Watch& watch);

}  // namespace tandemq::statistics
