// The servers of a plant at work in one replication: their services, changeovers and stops, the
// crews that these need, and the calendars. A subclass brings them their jobs and takes them away.
//
// Events of one instant are handled in the order of their timers: calendars open, and then come
// those that the subclass has added. Crews are given out when the instant has no event left.
#pragma once

#include "sim/events/floor_state.hpp"
#include "sim/setup/runner.hpp"
#include "sim/setup/trace.hpp"

namespace tandemq::sim {

// How a run begins. The defaults are those of a steady-state simulation.
struct Beginning {
  double phase = 0;  // the ticks from the start of the calendars' periods
  bool clock_stops_may_be_down = true;
  // Parallel servers share their jobs evenly, so counts of cycles that all start at 0 would take
  // years to drift apart. With this, each of them starts at a random count.
  bool staggers_counts = false;
};

class Floor : public Runner {
 public:
  Floor(const Floor&) = delete;

  // Empties the plant, and keeps the memory. No job starts before the first `run_until`.
  virtual void restart(const Replication& replication, const Beginning& beginning = {}) = 0;
  // Right after `restart`: each station takes no job until its time.
  void hold(std::span<const double> until);
  // Handles the events up to and at `time`, in ticks from the start, or until `halt` is called.
  virtual void run_until(double time, const Poll& poll) = 0;
  void halt() { until_ = -1; }
  double time() const { return origin_ + now_; }
  double services() const;  // of all stations since the last reset
  // Halts the run soon after so many more events.
  void limit_events(double events) { events_left_ = events; }
  bool has_events_left() const { return events_left_ > 0; }
  // Throws an `Error` of the kind kDeadlock if some station can never start a job again.
  virtual void check_progress() const = 0;
  // Right after `restart`: records all that happens from now on.
  virtual void trace_into(Trace& trace);

  void advance_to(std::span<const double> times, const Poll& poll) final;
  void reset_tallies() final;
  void append_tallies(std::vector<Tallies>& all) final;
  void add_sojourns(TimeCounts& all) const final { all.add(sojourns_); }

 protected:
  struct Timer {
    enum Kind { kServer, kClockStop, kOpening, kTransit, kArrival } kind;
    int index;
  };

  Floor(const Blueprint& blueprint, const Options& options);

  // What the subclass does with the jobs.
  virtual void complete(Server& server) = 0;
  virtual void end_changeover(Server& server) { continue_work(server); }
  virtual void make_idle(Server& server) = 0;
  virtual void withdraw(Server& server);  // an idle one that has gone down
  virtual void end_transit(int index) = 0;
  virtual void arrive(int index) = 0;
  virtual int longest_queue() const = 0;       // the station behind it
  virtual void shift_jobs() = 0;               // see `shift_origin`
  virtual void settle_queues(double now) = 0;  // see `settle`
  virtual void reset_queue_tallies() = 0;
  virtual void add_queue_tallies(Tallies& tallies) const = 0;

  // floor.cpp
  void add_station(StationState& station);  // each in turn
  int add_timer(Timer::Kind kind, std::ptrdiff_t index);
  void add_timers(StationState& station);
  void restart_floor(const Replication& replication, const Beginning& beginning);
  [[gnu::noinline]] void handle(Timer timer);
  [[gnu::noinline]] void between_rounds(const Poll& poll);
  void shift_origin();

  // floor_stops.cpp
  void restart_stops(Server& server, const Beginning& beginning);
  // At the start, for a server that has been taken from the idle ones. See `repair_under_way`.
  void take_down(Server& server, int stop, double left);
  void begin_work(Server& server);
  void continue_work(Server& server);
  void break_work(Server& server);
  [[gnu::noinline]] void take_cycles_stop(Server& server);
  StopState* due_stop(Server& server, Basis basis);
  void renew(StopState& stop, double span);
  void begin_stop(StopState& stop);
  void begin_repair(StopState& stop);
  void end_repair(StopState& stop);
  void run_for(Server& server, double duration);

  // floor_crews.cpp
  void call(int crew, Server& server, StopState* stop);
  [[gnu::noinline]] void dispatch_crews();
  void grant_operator(Server& server);
  void release_members(int crew, int count, const Server& server);
  void release_operator(Server& server);

  // floor_tallies.cpp
  void settle(double sign);

  // trace.cpp
  void record_state(const Server& server);
  void record_start(Server& server, int product);
  void record_time(const Server& server, double Trace::Service::* field);

  double open_time(const Server& server) const { return server.node->clock->open_time(now_); }

  static void set_state(Server& server, State state, double time) {
    server.node->time[server.state] += time;
    server.node->time[state] -= time;
    server.state = state;
  }

  void set_phase(Server& server, Phase phase) {
    server.phase = phase;
    set_state(server,
              server.outages == 0 ? state_of(phase)
              : server.repairs    ? kDown
                                  : kWaiting,
              open_time(server));
    if (trace_) record_state(server);
  }

  void add_wip(std::int64_t jobs) {
    inside_ += jobs;
    sums_.wip -= double(jobs) * now_;
  }

  void wake(StationState& station) {
    if (!station.woken) woken_[awake_++] = &station;
    station.woken = true;
  }

  const Blueprint& blueprint_;
  Replication replication_;
  double now_ = 0, until_ = 0;
  double origin_ = 0;  // what `now_` has been set back by
  std::vector<StationState*> stations_;
  std::vector<Server> servers_;
  std::vector<StopState> stops_;
  std::vector<CrewState> crews_;
  std::vector<OpenClock> clocks_;  // one for each calendar, and one that is always open
  std::vector<Timer> timer_owners_;
  std::vector<Server*> timer_servers_;  // null for the other timers
  Timers timers_{0};
  std::vector<StationState*> woken_;  // a stack of the stations that may be able to start
  std::size_t awake_ = 0;
  bool crews_called_ = false;
  int events_left_in_round_ = 0;

  Tallies sums_;  // those of the whole plant
  std::int64_t inside_ = 0, most_jobs_;
  bool counts_sojourns_;
  TimeCounts sojourns_;
  Trace* trace_ = nullptr;

 private:
  void handle_server(Server& server);
  void open(int calendar);

  std::int64_t rounds_since_shift_ = 0, rounds_in_instant_ = 0, rounds_since_check_ = 0;
  double last_round_ = 0, events_left_ = kNever;
  double reset_at_ = 0;
  std::vector<double> open_times_;  // of each clock, as a running sum
};

// The one that runs this plant.
std::unique_ptr<Floor> make_floor(const Blueprint& blueprint, const Options& options);

}  // namespace tandemq::sim
