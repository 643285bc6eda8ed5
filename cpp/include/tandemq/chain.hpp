// Markov chains of neighbouring stations. One window over the whole line is its exact chain;
// several overlapping ones approximate it.
//
// Times must have the shape kTwoMoment (with a positive SCV), kHyperexponential or kPhaseType.
// Failures and arrivals must be exponential, failures must count operating time, and there is no
// transit time. Several windows also require a saturated line of single servers with blocking
// after service, without scrap or a WIP limit.
#pragma once

#include <cstdint>
#include <vector>

#include "tandemq/line.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::chain {

struct Span {
  int first, last;
};

inline constexpr int kWidest =
    40;  // of several windows; even the smallest stations give 1e16 states

struct Size {
  double states;
  bool complete;  // otherwise counting stopped early, and there are more states
};

Size count_states(const Line& line, Span span, double stop_above);

// Mean numbers of jobs or servers at one station.
struct Occupancy {
  double queue = 0;
  double working = 0;  // or under repair
  double blocked = 0;  // with a finished job
  double held = 0;     // with a job, or in a saturated line its supply, that may not start yet
};

struct Solution {
  std::vector<Occupancy> stations;
  double states = 0;    // of all windows together
  double residual = 0;  // the share of the flow that does not balance, or between windows of the
                        // throughput
  int iterations = 0;
};

// Solves each set of windows in turn, starting from the one before. In a set, both ends rise from
// window to window, and neighbours share a station.
std::vector<Solution> solve(const Line& line, const std::vector<std::vector<Span>>& ladder,
                            double max_residual, const Poll& poll = never_stop);

}  // namespace tandemq::chain
