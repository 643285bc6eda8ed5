// The runs of a book on a shop's event kernel: it releases the orders, gives them their times,
// holds the servers to the plan, and notes what happens.
#pragma once

#include "sim/events/shop_run.hpp"
#include "sim/setup/book_runner.hpp"
#include "sim/setup/order_draws.hpp"

namespace tandemq::sim {

class BookRun final : public BookRunner {
 public:
  BookRun(const Blueprint& blueprint, std::uint64_t seed);

  void run_block(std::uint64_t block, std::span<double> times, std::span<OperationSums> sums,
                 const Poll& poll) override;
  std::vector<Visit> visits_of(std::uint64_t run, bool whole_routes, const Poll& poll);

  // What the shop calls.
  double time(const StepPlan& step, Purpose purpose, const Duration& duration) const {
    return duration.law ? whole(duration.mean * number(step, purpose, duration.law))
                        : duration.mean;
  }
  double run_time(const OperationPlan& operation) const {
    if (!operation.run.law || orders_[operation.step->order].attempt > 0)
      return time(*operation.step, Purpose::kService, operation.run);
    return whole(operation.run.mean * *place_of_time(operation));
  }
  const float* place_of_time(const OperationPlan& operation) const {
    return &column_[operation.index * kPlaneRuns];
  }
  double changeover_time(const StepPlan& step, const Duration& duration) const;
  bool does(const StepPlan& step) const;
  bool is_scrapped(const StepPlan& step) const;
  void ring(int alarm);
  void free_card();
  bool receive(Lot& lot);  // whether the plan takes it, and not the queue
  void finish(int order, bool good);
  bool follow_plan(Centre& centre);  // whether it has started any lot
  bool can_follow_plan(const Centre& centre);
  bool expects_release() const;

  void head_for(int order, const StepPlan* batch);

  // Of any lot.
  void note_start(Server& server);
  void note_end(Server& server);
  void note_free(Server& server);
  bool takes_notes() const { return takes_notes_; }

 private:
  struct OrderState {
    int attempt = 0;
    Lot* waiting = nullptr;               // for its turn in the plan
    const StepPlan* bound_for = nullptr;  // the batch that waits for it
    double joined = 0;
  };
  struct Sequence {
    std::vector<const Book::Operation*> operations;
    std::size_t next = 0;
    int timer = 0;  // for a planned start
  };
  // A lot on a server. Those of a batch follow one another.
  struct Note {
    const OperationPlan* operation;
    const Server* server;
    bool joins_batch;
    double joined, start;
    double end = kNever, free = kNever;  // when the server can take the next
    double for_crew = 0;                 // the time that it has waited
    bool in_parts = false;
    std::size_t crew_from = 0;  // the note of the service that its crew came from
  };
  // The table has a plane for each so many runs, which is what one line of the cache holds.
  static constexpr int kPlaneRuns = 16;
  static constexpr Purpose kRare[] = {Purpose::kRoute,    Purpose::kScrap, Purpose::kChangeover,
                                      Purpose::kTeardown, Purpose::kMove,  Purpose::kAttended};

  // book_run.cpp
  void draw_block(std::uint64_t block);
  std::size_t rare_slot(const StepPlan& step, Purpose purpose) const;
  float drawn(std::size_t slot) const { return column_[slot * kPlaneRuns]; }
  float number(const StepPlan& step, Purpose purpose, const Law* law) const;
  void run(std::uint64_t run, std::span<double> times, const Poll& poll);
  void set_floor();
  void release_due();
  void release(int order);
  void count_coming(const StepPlan& step, int lots);

  // book_plan.cpp
  const StepPlan& step_of(const Book::Operation& planned) const;
  bool is_struck(const Book::Operation& planned) const;
  std::span<const Book::Operation* const> next_batch(Sequence& sequence);
  bool have_come(std::span<const Book::Operation* const> batch) const;
  void start(Server& server, std::span<const Book::Operation* const> batch);
  void resume(Server& server, const OperationPlan& operation, double remaining);
  Sequence& sequence_of(const Server& server) {
    return sequences_[&server - shop_.servers_.data()];
  }

  // book_slack.cpp
  void add_slacks(std::span<const double> times, std::span<OperationSums> sums) const;

  const Blueprint& blueprint_;
  const Book& book_;
  const RoutePlans& plans_;
  const std::uint64_t seed_;
  ShopRun shop_;
  OrderDraws draws_;
  std::size_t slots_;
  std::vector<float> table_;
  const float* column_ = nullptr;  // the present run's first number
  int run_in_block_ = 0;
  bool whole_routes_ = false, takes_notes_ = false;

  std::vector<OrderState> orders_;
  std::span<double> times_;
  std::size_t open_orders_ = 0;
  std::vector<int> releases_;  // the orders by their release
  std::size_t next_release_ = 0;
  int release_timer_ = 0;
  std::int64_t cards_ = 0;                // that the WIP limit has free
  std::vector<Sequence> sequences_;       // by server
  std::vector<std::vector<int>> coming_;  // by station and group of its queue
  std::vector<Note> notes_;
};

}  // namespace tandemq::sim
