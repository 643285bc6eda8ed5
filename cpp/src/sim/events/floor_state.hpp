// The state of the servers, stops and crews in one replication. All times are in ticks.
//
// An integral over time is kept as a running sum: the present time is subtracted when something
// begins and added when it ends. A reader adds the present time for whatever is still going on.
#pragma once

#include <utility>
#include <vector>

#include "sim/setup/blueprint.hpp"
#include "sim/setup/fifo.hpp"

namespace tandemq::sim {

struct Job {
  double started;  // the earliest start of its parts
  double joined;   // when it joined its queue
  double cards;    // what it counts under the WIP limit
  int product;

  void absorb(const Job& part) {
    started = std::min(started, part.started);
    cards += part.cards;
  }
};

struct Lot;
struct StationState;
struct Server;

// A server that needs a member of a crew: for the repair of a stop, or else as its operator.
struct Call {
  Server* server;
  struct StopState* stop;
  double time;

  int members() const;
};

struct CrewState {
  int free;
  std::vector<Call> calls = {};  // in the order in which they will be served
  CrewTallies sums = {};
  std::size_t freed_by = 0;  // the `record` of the server that let a member go last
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
  kAwaiting,           // the next pieces of its lot
  kRestarting,         // after a halt
};

constexpr State state_of(Phase phase) {
  constexpr State kStateOf[] = {kStarved, kBlocked, kWaiting, kSettingUp, kBusy,    kBusy,
                                kDown,    kBlocked, kDown,    kDown,      kStarved, kRestarting};
  return kStateOf[int(phase)];
}

struct Server {
  StationState* node = nullptr;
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
  StopState* own_stop = nullptr;     // the operating or cycles stop that has its timer
  std::size_t record = 0;            // of its service in a trace or a book's notes
  int crew = kNoIndex, members = 1;  // the operators that it has or calls
  double waited = 0;                 // for them
  std::size_t crew_from = 0;         // the `record` of the server that they came from
  Lot* lot = nullptr;                // in a shop, in place of `jobs`; the first of a batch
};

inline int Call::members() const { return stop ? 1 : server->members; }

struct StationState {
  const NodePlan* plan = nullptr;
  const OpenClock* clock = nullptr;
  Server* servers = nullptr;
  bool woken = false;
  Fifo<Server*> idle = {};  // those that are up, longest first
  std::array<double, kStates> time = {};
  double services = 0, work_excess = 0, scrap_excess = 0, halts = 0;
  JobDraws attended = {};
  ChangeoverDraws changeover = {};
  std::vector<StopTallies> stop_sums = {};

  std::span<Server> all_servers() const { return {servers, std::size_t(plan->servers)}; }
};

}  // namespace tandemq::sim
