// One replication of a shop, event by event. All events of an instant happen before any station
// chooses a lot, and the stations choose in their order.
#pragma once

#include <deque>

#include "sim/events/dispatch_queue.hpp"
#include "sim/events/floor.hpp"

namespace tandemq::sim {

class BookRun;

struct Centre : StationState {
  const CentrePlan* own = nullptr;
  DispatchQueue queue = {};
  double waiting = 0, backlog = 0;  // see `QueueTallies`
  QueueTallies sums = {};
  std::int64_t placed = 0;  // the lots on its places, or on their way to them
  int planned = 0;          // the lots that wait for their turn in a plan, and not in the queue
  bool choosing = false;
};

class ShopRun final : public Floor {
 public:
  ShopRun(const Blueprint& blueprint, const Options& options);

  void restart(const Replication& replication, const Beginning& beginning = {}) override;
  [[gnu::flatten]] void run_until(double time, const Poll& poll) override;
  void check_progress() const override;
  void add_lead_times(std::vector<TimeCounts>& by_route) const override;

 private:
  friend class BookRun;
  using Entry = DispatchQueue::Entry;

  // A lot between two steps, or those of its pieces up to a count.
  struct Move {
    double ends;
    Lot* lot;
    int pieces;

    bool operator<(const Move& other) const {
      return std::tuple(ends, lot->serial, pieces) >
             std::tuple(other.ends, other.lot->serial, other.pieces);
    }
  };
  // A time is drawn one lot ahead, so that the next event need not wait for it.
  struct RunDraws {
    double next = 0;
    StepDraws stream = {};
  };
  struct RareDraws {
    StepDraws share, scrap, setup, teardown, move, attended;
  };
  struct RouteState {
    int timer = 0;
    StepDraws gaps = {};
    RouteTallies sums = {};
  };

  // shop_run.cpp
  int longest_queue() const override;
  void shift_jobs() override;
  void settle_queues(double now) override;
  void reset_queue_tallies() override;
  void add_queue_tallies(Tallies& tallies) const override;

  // shop_lots.cpp
  [[gnu::noinline]] void arrive(int route) override;
  void await_arrival(int route);
  [[gnu::noinline]] void release_by_mix();
  void release(int route);
  Lot& new_lot(const StepPlan* step, std::uint64_t serial, double release, double due);
  void recycle(Lot& lot);
  double rare_time(const StepPlan& step, Purpose purpose, StepDraws RareDraws::* stream,
                   const Duration& duration);
  const StepPlan* sampled(const StepPlan* step);
  void pass_on(Lot& lot, Server& server);
  [[gnu::noinline]] void send_ahead(Lot& lot);
  void travel(Lot& lot, int conveyor, double move, int pieces);
  void end_transit(int conveyor) override;
  [[gnu::noinline]] void deliver(Lot& lot, int pieces);
  void join(Lot& lot);
  void leave(Lot& lot, bool good);

  // shop_servers.cpp
  void make_choices();
  bool choose(Centre& centre);
  [[gnu::noinline]] bool yields_to_earlier(Centre& centre, const OperationPlan& operation);
  void start(Server& server, const Entry& chosen, int state);
  void fetch_ahead(const Centre& centre, const OperationPlan& operation) const;
  void begin_service(Server& server, const OperationPlan& operation, double work);
  Server& take_server(Centre& centre, const OperationPlan& operation);
  Lot& take(Centre& centre, Lot& lot, const OperationPlan& operation);
  void end_wait(Lot& lot);
  [[gnu::noinline]] void prepare(Server& server, const OperationPlan& operation, double work);
  void note_excess(Centre& centre, double excess, double variance);
  [[gnu::noinline]] void call_crew(Server& server, int crew, int members);
  void call_operators(Server& server);
  [[gnu::noinline]] void end_changeover(Server& server) override;
  double next_part(Lot& lot);
  [[gnu::noinline]] bool end_part(Server& server);
  void count_wait(Server& server);
  void complete(Server& server) override;
  bool goes_straight_on(Server& server);
  void vacate(Server& server);
  void make_idle(Server& server) override;

  // shop_buffers.cpp
  bool find_place(Lot& lot);
  [[gnu::noinline]] bool is_blocked(Lot& lot, Server& server);
  [[gnu::noinline]] void give_up_place(Lot& lot);
  void unblock(Lot& lot);
  [[gnu::noinline]] void place_blocked();

  // shop_lockups.cpp
  std::vector<bool> can_start(std::span<const Lot* const> stuck) const;
  void check_buffers() const;
  void check_crews() const;
  void check_batches() const;
  std::string name(const Centre& centre) const;

  static Centre& centre_of(const Server& server) { return static_cast<Centre&>(*server.node); }

  const RoutePlans& shop_;
  // Beyond the first cache, where it pays to fetch ahead.
  const bool is_large_ = shop_.operations.size() > 200;
  // Without these, no station's choice can change another's.
  const bool choices_interact_ =
      shop_.has_alternatives || shop_.has_buffers || (blueprint_.book && shop_.has_least_batches);
  BookRun* book_ = nullptr;
  std::vector<Centre> centres_;
  std::vector<RouteState> routes_;
  std::vector<RunDraws> runs_;  // by operation
  std::vector<RareDraws> rare_;
  JobDraws mix_;
  std::deque<Lot> lots_;
  Lot* unused_ = nullptr;
  std::uint64_t released_ = 0;
  std::int64_t to_release_ = 0;  // under the WIP limit
  std::vector<Move> moves_;      // a heap, of those on no conveyor
  std::vector<Fifo<Move>> conveyors_;
  int move_timer_ = 0;                   // the first of one for each conveyor
  std::vector<Lot*> blocked_;            // longest first
  double pieces_ = 0, pieces_held_ = 0;  // in the shop, and their integral
  std::vector<TimeCounts> lead_times_;   // by route
};

}  // namespace tandemq::sim
