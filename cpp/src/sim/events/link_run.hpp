// One replication of a plant whose jobs follow links, event by event.
//
// In one instant the stations come from the last to the first, and then an arrival. Each event is
// followed by all the moves that it makes possible.
#pragma once

#include "sim/events/floor.hpp"
#include "sim/events/link_state.hpp"

namespace tandemq::sim {

class OrderBook;

class LinkRun final : public Floor {
 public:
  LinkRun(const Blueprint& blueprint, const Options& options);

  void restart(const Replication& replication, const Beginning& beginning = {}) override;
  void run_until(double time, const Poll& poll) override;
  void check_progress() const override;
  void trace_into(Trace& trace) override;
  void add_level_times(int arc, std::vector<double>& times) override;

 private:
  friend class Forecaster;
  friend class WaitGraph;

  // link_run.cpp
  bool is_direct(const NodePlan& node) const;
  void restart_node(NodeState& node);
  int longest_queue() const override;
  void shift_jobs() override;

  // link_loop.cpp
  template <bool kSimple>
  [[gnu::noinline, gnu::flatten]] void handle_events(const Poll& poll);
  template <bool kSimple>
  void complete_directly(Server& server);
  [[gnu::flatten]] void start_jobs_directly(NodeState& node);
  ArcState* choose_way(NodeState& node, const Job& job);
  template <bool kSimple>
  void offer_start(NodeState& node);
  template <bool kSimple>
  bool restart_directly(Server* server);
  template <bool kSimple>
  [[gnu::noinline, gnu::flatten]] void restart_upstream(Server* server);
  template <bool kSimple>
  bool finds_job(NodeState& node, ArcState*& from);
  Server* take_directly(ArcState& arc);
  template <bool kSimple, bool kWasWorking = false>
  Server* start_directly(Server& server, ArcState* from);

  // link_servers.cpp
  void start_jobs(NodeState& node);
  bool can_start(const NodeState& node, int jobs) const;
  bool has_inputs(const NodeState& node, std::int64_t jobs, std::int64_t& fresh) const;
  bool has_parts(const NodeState& node, std::int64_t jobs, std::int64_t& fresh) const;
  bool is_let_in(const NodeState& node, int jobs, std::int64_t fresh) const;
  void start(NodeState& node, int jobs);
  void begin_service(Server& server, int product, double work);
  Job take_parts(NodeState& node);
  void seat(NodeState& node);
  void complete(Server& server) override;
  void vacate(Server& server);
  void make_idle(Server& server) override;
  void withdraw(Server& server) override;
  void make_moves();

  // link_buffers.cpp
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
  void end_transit(int index) override;
  void arrive(int) override;
  void await_arrival();

  // link_halts.cpp
  bool is_halted(NodeState& node);
  bool is_backed_up(NodeState& node);
  void begin_gathering(NodeState& node);
  bool has_gathered(const NodeState& node) const;
  void restart_servers(NodeState& node);
  bool catches_up(const NodeState& node) const;
  void move_belt(ArcState& arc);

  // link_routing.cpp
  void route(NodeState& node, Job job, Server& server);
  void send(ArcState& arc, const Job& job, Server& server);
  void offer(NodeState& node, const Job& job, Server& server);
  void accept_offer(ArcState& arc);
  void exit(NodeState& node, const Job& job, bool good);

  // link_products.cpp
  void wake_first_stations();
  int next_product(NodeState& node);
  double changeover_time(Server& server, int product);
  void remember_product(ArcState& arc, int product);
  int recall_product(ArcState& arc);

  // link_tallies.cpp
  void settle_queues(double now) override;
  void reset_queue_tallies() override;
  void add_queue_tallies(Tallies& tallies) const override;

  // `set_phase` for a server of a direct station.
  template <bool kSimple>
  void enter(Server& server, Phase phase) {
    server.phase = phase;
    set_state(server, state_of(phase), kSimple ? now_ : open_time(server));
  }

  // With one product a time is drawn one service ahead, so that the next event need not wait for
  // it.
  template <bool kSimple = false>
  double draw_work(NodeState& node, int product) {
    const bool ahead = kSimple || blueprint_.products == 1;
    const Duration& time = node.plan->service[kSimple ? 0 : product];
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

  std::vector<NodeState> nodes_;
  std::vector<ArcState> arcs_;
  std::vector<Job> loads_;
  JobDraws gaps_;
  OrderBook* book_ = nullptr;
  std::span<double> order_times_;
  double good_jobs_to_halt_ = kNever;
  std::vector<double> mix_draws_;  // by product
  bool counts_levels_;
};

}  // namespace tandemq::sim
