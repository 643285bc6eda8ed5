#pragma once

namespace tandemq::sim {

// From this time on, so many of the station's servers are in each state, and the others at work.
struct StationChange {
  double time;
  int node;
  double stopped;  // for a cause of their own: down, changing over, without a crew or closed
  double starved, blocked, restarting;
};

}  // namespace tandemq::sim
