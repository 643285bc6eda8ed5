// A high-speed line as a flow of material. A conveyor is a delay on the rate that enters it, and a
// level is a threshold on its contents. The flow changes only when a stop or a halt begins or ends,
// when such a change reaches the end of a conveyor, and when a buffer runs full or empty. So the
// cost of a run follows these, and not its jobs.
#pragma once

#include <cmath>
#include <vector>

#include "tandemq/plant.hpp"

namespace tandemq::sim {

// Amounts count jobs as they entered the line, scrap and all, so that the same flow passes every
// station. Times are in the plant's unit.
struct Flow {
  explicit Flow(const Plant& plant);

  struct Station {
    double reach;          // its own jobs in an amount of 1
    double lot;            // the amount of one service
    double server_rate;    // without catching up
    double fastest;        // all its servers, catching up
    bool in_lots = false;  // its lots are too large for a flow, and are served one by one
  };

  struct Link {
    double jobs;  // in an amount of 1
    double size = 0;
    double seat = 0;  // what a waiting machine of its target adds to that, as a place for a job
    // The thresholds; the first two are infinite where the link has none.
    double start = INFINITY, catch_up = INFINITY, resume = -INFINITY;
    double needed = 0;  // by a target that works in lots
    double unseen = 0;  // the mean amount by which its real content exceeds that of the flow
  };

  // The relative error in the throughput that may come of treating the jobs as a flow. Infinite
  // unless the plant is a row of stations with stops or halts, limited buffers and at most one
  // calendar.
  // For a plant with features that no flow has, the other members are not set.
  double bias = INFINITY;

  std::vector<Station> stations;
  std::vector<Link> links;
  double survival = 1;          // the good jobs that leave for an amount of 1
  double rate = INFINITY;       // of the slowest station, while it runs
  double piece = INFINITY;      // the smallest lot
  double pieces = 1;            // in a job of the last station
  double stops = 0;             // of all stations together, for each piece
  double changes = 0;           // of the flow, likewise
  double lag = 0;               // the amount on the servers, which the flow passes in no time
  bool is_plain = true;         // it has no conveyors, levels or lots
  bool waits_for_more = false;  // whether lots or levels hold the last jobs of an order back
};

inline double fluid_bias(const Plant& plant) { return Flow(plant).bias; }

}  // namespace tandemq::sim
