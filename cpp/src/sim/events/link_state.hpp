// The state of the links between stations in one replication.
#pragma once

#include "sim/events/floor_state.hpp"

namespace tandemq::sim {

struct NodeState;

// The products of the jobs that an endless arc has been given, in runs of equal ones.
struct ProductRun {
  int product;
  std::int64_t jobs;
};

struct ArcState {
  const ArcPlan* plan = nullptr;
  NodeState *source = nullptr, *target = nullptr;
  std::int64_t places = 0;
  std::int64_t size = 0;    // all that have joined and not been taken
  std::int64_t placed = 0;  // the first ones, which have room
  std::int64_t absent = 0;  // the last ones, which cannot be taken yet because of transit
  std::int64_t level = 0;   // the placed ones that do not sit on a free server
  double content = 0, joined = 0;
  Fifo<Job> jobs = {};         // empty for carriers
  Fifo<Server*> holders = {};  // of those without room; null if they hold no server
  Fifo<double> arrivals = {};  // the ends of the transits under way
  int timer = 0;
  double owed = 0;  // the fraction of a carrier that has come back
  Fifo<ProductRun> runs = {};
  double given = 0, taken = 0;  // since the start, if it is endless
  int last_product = 0;
  bool forgets = false;
  std::vector<double> level_times = {};
  std::int64_t awaited = 0;    // the level for which its target waits, while that gathers
  double full_since = kNever;  // if it has blocked its source, and not yet drained
  bool stands = false;         // a rigid belt
  double stood = 0;            // the running sum of such times, by which `arrivals` are late

  std::int64_t ready() const { return size - absent; }
  std::int64_t room() const;
};

// A finished job that takes the first link with room, while none has any.
struct Offer {
  Job job;
  Server* server;
};

struct NodeState : StationState {
  ArcState *input = nullptr, *output = nullptr;  // the first of each
  bool direct = false;      // see link_loop.cpp; the following three are for such a station
  bool takes_next = false;  // from its only link in
  bool takes_more = false;  // parts or carriers, beside the job
  bool passes_on = false;   // every job to its only link out, and nothing else
  double routed = 0;
  double next_work = 0;  // see `LinkRun::draw_work`
  ServiceDraws service = {};
  JobDraws scrap = {}, route = {}, mix = {};
  std::size_t seated = 0;     // the first of the idle servers
  std::int64_t reserved = 0;  // the jobs that its services under way will make
  Fifo<Offer> offers = {};
  std::size_t campaign = 0;
  std::int64_t campaign_jobs = 0;  // that have been released
  // See link_halts.cpp. These times count from the start of the run.
  bool halted = false, backed_up = false, gathering = false;
  double halted_since = 0, gathering_since = 0;
};

inline NodeState& node_of(const Server& server) { return static_cast<NodeState&>(*server.node); }

inline std::int64_t ArcState::room() const {
  if (stands) [[unlikely]]
    return 0;
  return places + (plan->uses_free_servers ? target->idle.size() : 0);
}

}  // namespace tandemq::sim
