// Runs of a plant from today's state.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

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
  };
  // One more server of a station whose repair is under way. It waits for its crew, if it has one.
  struct Down {
    int node = 0;
    int stop = kNoIndex;  // or else one is drawn, by the share of time that each takes
    double left = -1;     // open time; if negative, it is drawn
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
  int setup = kNoIndex;  // the product that every server made last; without one none is needed

  // Exactly one of these says what the outcome of a run is.
  std::int64_t good_jobs = 0;  // the time to finish so many
  double horizon = 0;          // the good jobs finished by this time
  // The time at which each order is complete. The first stations release what the orders need, in
  // their order, and then what makes good any scrap. A good job counts for the earliest open order
  // of its product. A batch that no more jobs can reach is served short.
  std::vector<Campaign> orders = {};

  std::vector<ForcedStop> forced = {};  // see rare_stops.hpp

  std::size_t outcomes_per_run() const { return orders.empty() ? 1 : orders.size(); }
};

// Whether the runs treat the jobs as a flow, so that their cost follows the stops. See fluid.hpp.
bool forecasts_as_fluid(const Plant& plant, const Outlook& outlook, double open_horizon);

// Fills `outcomes` with a row for each replication from `first_replication` on. Times count from
// the start. Throws an `Error` for an outlook that does not fit the plant, or a run that locks up.
void forecast(const Plant& plant, const Outlook& outlook, std::uint64_t seed,
              std::uint64_t first_replication, std::span<double> outcomes, int threads,
              const Poll& poll);

}  // namespace tandemq::sim
