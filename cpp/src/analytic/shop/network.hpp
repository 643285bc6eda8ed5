// An open shop as a network of first-come, first-served queues, each seen through the variance of
// the work that comes to it. That variance depends on the span of time over which work is counted,
// and a queue responds to the span that it takes to settle (Whitt and You, 2022).
#pragma once

#include <vector>

#include "model/traffic.hpp"
#include "statistics/watch.hpp"

namespace tandemq::shop {

struct Moments {
  double mean = 0, variance = 0;

  Moments operator+(const Moments& other) const {
    return {mean + other.mean, variance + other.variance};
  }
};

// A step of a route. Times are those of a lot that does it.
struct Visit {
  int route, step, node;
  double rate;   // lots per time
  double share;  // of the lots that get past the step, those that did it
  double work;   // the run without its stops
  Moments setup, run, move;
  Moments held;  // the server's time: set-up, run and teardown
  Moments wait = {};
};

struct Network {
  std::vector<Visit> visits;  // route by route, in the order of the steps
  IterationRecord iteration;
  bool converged = false;
};

// Throws an `Error` if a station has no time to spare.
Network solve_network(const Plant& shop, const Traffic& traffic, const Watch& watch);

}  // namespace tandemq::shop
