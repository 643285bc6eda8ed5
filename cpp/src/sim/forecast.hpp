// Runs of a plant from today's state.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sim/simulation.hpp"
#include "tandemq/plant.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::sim {

// Servers start without a job, and with every stop up at a random point of its time between stops.
// Cycles stops start fresh.
struct Outlook {
  // Jobs in the buffer of a link. They hold carriers and count under the WIP limit as such jobs do.
  struct Contents {
    int arc = 0;  // or kNoIndex for the entry queue
    std::int64_t jobs = 0;
    int product = kNoIndex;  // or else the first ones of the orders, the sequence or the mix
    int order = kNoIndex;    // whose jobs they are, if all of it stands here
  };
  // One more server of a station whose repair is under way. It waits for its crew, if it has one.
  struct Down {
    int node = 0;
    int stop = kNoIndex;  // or else one is drawn, by the share of time that each takes
    double left = -1;     // open time; if negative, it is drawn
  };

  struct Order {
    int product = 0;
    std::int64_t jobs = 1;  // good ones
    double release = 0, priority = 0;
  };

  struct ForcedStop {
    int node, stop;
    double window;    // it first comes within this time
    double from, to;  // in the runs whose lot lies between these
  };

  std::vector<Contents> contents = {};
  std::vector<Down> down = {};
  double start = 0;  // the time since the start of the calendars' periods
  // If positive, the plant has run by its own sequence or mix for this long before the start, and
  // `contents` and `down` must be empty.
  double warmup = 0;
  // Each run adds a part of this to its warm-up, so that together they start all over a campaign.
  double warmup_spread = 0;
  // The product that each server made last. Without one it needs no first changeover.
  struct Setup {
    int node, server, product;
  };
  std::vector<Setup> setups = {};

  // Exactly one of these says what the outcome of a run is.
  std::int64_t good_jobs = 0;  // the time to finish so many
  double horizon = 0;          // the good jobs finished by this time
  // The time at which each order is complete, by the rules of "Orders on a line" in
  // docs/forecasts.md.
  std::vector<Order> orders = {};

  std::vector<ForcedStop> forced = {};  // see rare_stops.hpp

  std::size_t outcomes_per_run() const { return orders.empty() ? 1 : orders.size(); }
};

// Whether the runs treat the jobs as a flow, so that their cost follows the stops. See fluid.hpp.
bool forecasts_as_fluid(const Plant& plant, const Outlook& outlook, double open_horizon);

// The kernel that takes the runs, unless they are a flow.
Tier forecast_tier(const Plant& plant, const Outlook& outlook);

// Fills `outcomes` with a row for each replication from `first_replication` on. Times count from
// the start. Throws an `Error` for an outlook that does not fit the plant, or a run that locks up.
void forecast(const Plant& plant, const Outlook& outlook, std::uint64_t seed,
              std::uint64_t first_replication, std::span<double> outcomes, int threads,
              const Poll& poll);

}  // namespace tandemq::sim
