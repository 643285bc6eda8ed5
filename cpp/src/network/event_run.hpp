// One replication of any plant, event by event. Each behaviour has a file of its own.
//
// Events of one instant are handled in this order: calendars open; then the stations from the last
// to the first; then an arrival. Each is followed by all the moves that it makes possible. Crews
// are given out when the instant has no event left.
#pragma once

#include "network/event_state.hpp"
#include "network/runner.hpp"
#include "network/trace.hpp"

namespace tandemq::network {

class OrderBook;

// How a run begins. The defaults are those of a steady-state simulation.
struct Beginning {
  double phase = 0;  // the ticks from the start of the calendars' periods
  bool clock_stops_may_be_down = true;
};

class EventRun final : public Runner {
 public:
  EventRun(const Layout& layout, const Options& options);
  EventRun(const EventRun&) = delete;

  // Empties the plant, and keeps the memory. No job starts before the first `run_until`.
  void restart(const Replication& replication, const Beginning& beginning = {});
  // Right after `restart`: each station takes no job until its time.
  void hold(std::span<const double> until);
  // Handles the events up to and at `time`, in ticks from the start, or until `halt` is called.
  void run_until(double time, const Poll& poll);
  void halt() { until_ = -1; }
  double time() const { return origin_ + now_; }
  double services() const;  // of all stations since the last reset
  // Halts the run soon after so many more events.
  void limit_events(double events) { events_left_ = events; }
  bool has_events_left() const { return events_left_ > 0; }
  // Throws an `Error` of the kind kDeadlock if some station can never start a job again.
  void check_progress() const;

  void advance_to(std::span<const double> times, const Poll& poll) override;
  void reset_tallies() override;
  void append_tallies(std::vector<Tallies>& all) override;
  void add_sojourns(TimeCounts& all) const override { all.add(sojourns_); }
  void add_level_times(int arc, std::vector<double>& times) override;

 private:
  friend class Forecaster;
  friend class Tracer;
  friend class WaitGraph;

  struct Timer {
    enum Kind { kServer, kClockStop, kTransit, kOpening, kArrival } kind;
    int index;
  };

  // event_run.cpp
  void add_timers();
  bool is_direct(const NodePlan& node) const;
  void restart_node(NodeState& node, const Beginning& beginning);
  void keep_house(const Poll& poll);
  void shift_origin();
  void handle_rare(Timer timer);
  void open(int calendar);

  // event_loop.cpp
  template <bool kBare>
  [[gnu::noinline, gnu::flatten]] void handle_events(const Poll& poll);
  template <bool kBare>
  void complete_directly(Server& server);
  ArcState* choose_way(NodeState& node, const Job& job);
  template <bool kBare>
  void offer_start(NodeState& node);
  template <bool kBare>
  bool restart_directly(Server* server);
  template <bool kBare>
  [[gnu::noinline, gnu::flatten]] void restart_upstream(Server* server);
  template <bool kBare>
  bool finds_job(NodeState& node, ArcState*& from);
  Server* take_directly(ArcState& arc);
  template <bool kBare, bool kWasWorking = false>
  Server* start_directly(Server& server, ArcState* from);

  // event_flow.cpp
  void handle_server(Server& server);
  void start_jobs(NodeState& node);
  bool can_start(const NodeState& node, int jobs) const;
  bool has_inputs(const NodeState& node, std::int64_t jobs, std::int64_t& fresh) const;
  bool is_let_in(const NodeState& node, int jobs, std::int64_t fresh) const;
  void start(NodeState& node, int jobs);
  void begin_service(Server& server, int product, double work);
  Job take_parts(NodeState& node);
  void seat(NodeState& node);
  void complete(Server& server);
  void vacate(Server& server);
  void make_idle(Server& server);
  void withdraw(Server& server);
  void make_moves();

  // event_links.cpp
  std::int64_t available(const ArcState& arc) const;
  double head_joined(const ArcState& arc) const;
  void put(ArcState& arc, const Job& job, Server* holder);
  Job take(ArcState& arc);
  void put_carriers(std::span<const Return> returns, std::int64_t jobs, Server* holder);
  void give_back(ArcState& arc, double carriers, Server* holder);
  void take_carriers(ArcState& arc, std::int64_t count);
  void join(ArcState& arc, Server* holder);
  void leave(ArcState& arc);
  void place(ArcState& arc);
  void place_waiting(ArcState& arc);
  void release(Server* holder);
  void set_level(ArcState& arc, std::int64_t level);
  void note_room(const ArcState& arc);
  void end_transit(ArcState& arc);
  void arrive();
  void await_arrival();

  // event_routing.cpp
  void route(NodeState& node, Job job, Server& server);
  void send(ArcState& arc, const Job& job, Server& server);
  void offer(NodeState& node, const Job& job, Server& server);
  void accept_offer(ArcState& arc);
  void exit(NodeState& node, const Job& job, bool good);

  // event_products.cpp
  void wake_first_stations();
  int next_product(NodeState& node);
  double changeover_time(Server& server, int product);
  void remember_product(ArcState& arc, int product);
  int recall_product(ArcState& arc);

  // event_stops.cpp
  void restart_stops(Server& server, const Beginning& beginning);
  void begin_work(Server& server);
  void continue_work(Server& server);
  void break_work(Server& server);
  void take_cycles_stop(Server& server);
  StopState* due_stop(Server& server, Basis basis);
  void renew(StopState& stop, double span);
  void begin_stop(StopState& stop);
  void begin_repair(StopState& stop);
  void end_repair(StopState& stop);
  void run_for(Server& server, double duration);

  // event_crews.cpp
  void call(int crew, Server& server, StopState* stop);
  void dispatch_crews();
  void grant_operator(Server& server);
  void release_member(int crew, const Server& server);
  void release_operator(Server& server);

  // event_tallies.cpp
  void settle(double sign);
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

  // The same for a server of a direct station.
  template <bool kBare>
  void enter(Server& server, Phase phase) {
    server.phase = phase;
    set_state(server, state_of(phase), kBare ? now_ : open_time(server));
  }

  // With one product a time is drawn one service ahead, so that the next event need not wait for
  // it.
  template <bool kBare = false>
  double draw_work(NodeState& node, int product) {
    const bool ahead = kBare || layout_.products == 1;
    const Duration& time = node.plan->service[kBare ? 0 : product];
    double work = node.service.time(time);
    if (ahead) std::swap(work, node.next_work);
    node.work_excess += work - time.mean;
    return work;
  }

  static bool is_scrap(NodeState& node) {
    const float chance = node.plan->scrap;
    if (chance == 0) return false;
    const bool scrapped = node.scrap.uniform() <= chance;
    node.scrap_excess += scrapped - double(chance);
    return scrapped;
  }

  // By the shares of its links. Null for the share that leaves the plant.
  ArcState* draw_way(NodeState& node) {
    const float draw = node.route.uniform();
    ++node.routed;
    for (const int a : node.plan->outputs) {
      if (draw <= arcs_[a].plan->share_end) return &arcs_[a];
    }
    return nullptr;
  }

  void add_wip(std::int64_t jobs) {
    inside_ += jobs;
    sums_.wip -= double(jobs) * now_;
  }

  void wake(NodeState& node) {
    if (!node.woken) woken_[awake_++] = &node;
    node.woken = true;
  }

  const Layout& layout_;
  Replication replication_;
  double now_ = 0, until_ = 0;
  double origin_ = 0;  // what `now_` has been set back by
  std::vector<NodeState> nodes_;
  std::vector<ArcState> arcs_;
  std::vector<Server> servers_;
  std::vector<Job> loads_;
  std::vector<StopState> stops_;
  std::vector<CrewState> crews_;
  std::vector<OpenClock> clocks_;  // one for each calendar, and one that is always open
  std::vector<Timer> timer_owners_;
  std::vector<Server*> timer_servers_;  // null for the other timers
  Timers timers_{0};
  std::vector<NodeState*> woken_;  // a stack of the stations that may be able to start
  std::size_t awake_ = 0;
  bool crews_called_ = false;
  JobDraws gaps_;
  OrderBook* book_ = nullptr;

  int events_to_housekeeping_ = 0;
  std::int64_t rounds_since_shift_ = 0, rounds_in_instant_ = 0, rounds_since_check_ = 0;
  double last_round_ = 0, events_left_ = kNever;
  std::int64_t most_jobs_;

  Tallies sums_;  // those of the whole plant
  std::int64_t inside_ = 0;
  double reset_at_ = 0;
  double good_jobs_to_halt_ = kNever;
  std::vector<double> open_times_;  // of each clock, as a running sum
  std::vector<double> mix_draws_;   // by product
  bool counts_sojourns_, counts_levels_;
  TimeCounts sojourns_;
  Trace* trace_ = nullptr;
};

}  // namespace tandemq::network
