// The state of one replication in the event kernel. All times are in ticks.
//
// An integral over time is kept as a running sum: the present time is subtracted when something
// begins and added when it ends. A reader adds the present time for whatever is still going on.
#pragma once

#include <utility>
#include <vector>

#include "network/fifo.hpp"
#include "network/layout.hpp"

namespace tandemq::network {

struct Job {
  double started;  // the earliest start of its parts
  double joined;   // when it joined its link
  double cards;    // what it counts under the WIP limit
  int product;

  void absorb(const Job& part) {
    started = std::min(started, part.started);
    cards += part.cards;
  }
};

struct NodeState;
struct Server;

// A server that needs a member of a crew: for the repair of a stop, or else as its operator.
struct Call {
  Server* server;
  struct StopState* stop;
  double time;
};

struct CrewState {
  int free;
  std::vector<Call> calls = {};  // in the order in which they will be served
  CrewTallies sums = {};
};

struct StopState {
  enum Stage { kUp, kCalling, kInRepair };

  const StopPlan* plan;
  Server* server;
  StopTallies* sums;
  int timer;  // the server's own, unless the stop goes by the clock
  Stage stage = kUp;
  bool holds_member = false;
  // Work or services until the stop, beyond the server's `life` or `cycles`.
  double beyond = 0;
  double first_repair = -1;  // if not negative, what is left of the repair under way at the start
  StopDraws ups = {}, repairs = {};
};

enum class Phase : std::uint8_t {
  kIdle,
  kSeated,             // idle, with a job that the WIP limit or a lack of room keeps from starting
  kCalling,            // for its operator
  kChanging,           // over to another product
  kWorking,            // until the service ends
  kWorkingUntilBreak,  // until a stop comes or the operator leaves
  kBroken,             // by an operating stop, in the middle of a service
  kHolding,            // finished jobs that have no place yet
  kStopped,            // by a cycles stop, without a job
  kHeldBack,           // at the start of a run, for a given time
};

constexpr State state_of(Phase phase) {
  constexpr State kStateOf[] = {kStarved, kBlocked, kWaiting, kChangeover, kBusy,
                                kBusy,    kDown,    kBlocked, kDown,       kDown};
  return kStateOf[int(phase)];
}

struct Server {
  NodeState* node = nullptr;
  int timer = 0;
  Phase phase = Phase::kIdle;
  bool has_operator = false;
  State state = kStarved;
  int unplaced = 0;  // finished jobs that hold it
  int outages = 0;   // stops that are in repair or wait for their crew
  int repairs = 0;   // those in repair
  int product = kNoIndex;
  int load = 0;                                        // the jobs in service
  Job* jobs = nullptr;                                 // room for a batch
  double life = kNever;                                // work until the next operating stop
  double cycles = kNever;                              // services until the next cycles stop
  double work = 0, changeover = 0, attended = kNever;  // what is left after the running timer
  double ends = 0;  // the open time at which its timer ends; during an outage, how long it has left
  StopState* stops = nullptr;
  StopState* own_stop = nullptr;  // the operating or cycles stop that has its timer
  std::size_t record = 0;         // of its service in a trace
};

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

  std::int64_t ready() const { return size - absent; }
  std::int64_t room() const;
};

// A finished job that takes the first link with room, while none has any.
struct Offer {
  Job job;
  Server* server;
};

struct NodeState {
  const NodePlan* plan = nullptr;
  const OpenClock* clock = nullptr;
  ArcState *input = nullptr, *output = nullptr;  // the first of each
  Server* servers = nullptr;
  bool woken = false;
  bool direct = false;      // see event_loop.cpp; the following three are for such a station
  bool takes_next = false;  // from its only link in
  bool takes_more = false;  // parts or carriers, beside the job
  bool passes_on = false;   // every job to its only link out, and nothing else
  Fifo<Server*> idle = {};  // those that are up, longest first
  std::array<double, kStates> time = {};
  double services = 0, work_excess = 0, scrap_excess = 0, routed = 0;
  double next_work = 0;  // see `EventRun::draw_work`
  ServiceDraws service = {};
  JobDraws scrap = {}, route = {}, mix = {}, attended = {};
  ChangeoverDraws changeover = {};
  std::size_t seated = 0;     // the first of the idle servers
  std::int64_t reserved = 0;  // the jobs that its services under way will make
  Fifo<Offer> offers = {};
  std::size_t campaign = 0;
  std::int64_t campaign_jobs = 0;  // that have been released
  std::vector<StopTallies> stop_sums = {};
};

inline std::int64_t ArcState::room() const {
  return places + (plan->uses_free_servers ? target->idle.size() : 0);
}

}  // namespace tandemq::network
