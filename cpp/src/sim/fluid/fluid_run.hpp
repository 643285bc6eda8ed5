// One replication of a plant with a finite `fluid_bias`, in open time. See fluid.hpp.
//
// Each station and each link has a timer for its next change, and holds its amounts as they were
// at its last one. A change reaches only as far as full or empty buffers pass it on.
#pragma once

#include "sim/fluid/fluid.hpp"
#include "sim/setup/fifo.hpp"
#include "sim/setup/order_queue.hpp"
#include "sim/setup/runner.hpp"
#include "sim/setup/station_change.hpp"

namespace tandemq::sim {

// As `Timers`, for a few of which many are set at a time: finding the next one looks at them all.
class FlatTimers {
 public:
  explicit FlatTimers(std::size_t count)
      : index_(std::bit_ceil(count) - 1), due_(count), keys_((count + 3) / 4 * 4, INT64_MAX) {}

  std::size_t next() const {
    constexpr std::size_t kFew = 32;
    std::int64_t least = INT64_MAX;
    if (keys_.size() > kFew) {
      for (const std::int64_t key : keys_) least = std::min(least, key);
      return least & index_;
    }
    // One by one, since a vector would have to wait until the keys just set have reached the cache.
    const auto key = [&](std::size_t k) -> std::int64_t {
      return static_cast<const volatile std::int64_t&>(keys_[k]);
    };
    for (std::size_t k = 0; k < keys_.size(); k += 4) {
      least =
          std::min(least, std::min(std::min(key(k), key(k + 1)), std::min(key(k + 2), key(k + 3))));
    }
    return least & index_;
  }
  double due(std::size_t timer) const { return due_[timer]; }
  void set(std::size_t timer, double time) {
    due_[timer] = time;
    keys_[timer] = (std::bit_cast<std::int64_t>(time) & ~index_) | std::int64_t(timer);
  }
  void clear() {
    for (std::size_t timer = 0; timer < due_.size(); ++timer) set(timer, kNever);
  }
  void shift(double origin) {
    for (std::size_t timer = 0; timer < due_.size(); ++timer)
      set(timer, std::max(due_[timer] - origin, 0.0));
  }

 private:
  std::int64_t index_;  // the lowest bits of a key
  std::vector<double> due_;
  std::vector<std::int64_t> keys_;
};

class FluidRun final : public Runner {
 public:
  FluidRun(const Blueprint& blueprint, const Flow& flow);
  FluidRun(const FluidRun&) = delete;

  // From an empty line, or from the contents and repairs of an outlook.
  void restart(const Replication& replication, const Outlook* outlook = nullptr);
  // Right after `restart`: each buffer gets the jobs that come while its target is held back.
  void hold(std::span<const double> until);
  // Runs for this many ticks, or until so many good jobs have left, or the supply runs out. Returns
  // the ticks that it took.
  double run(double ticks, double good_jobs, const Poll& poll);
  // Writes the open time at which each order is complete. `releases` are in open time too, by rank.
  void finish_orders(const RankedOrders& ranked, std::span<const double> releases,
                     std::span<double> times, const Poll& poll);
  double good_jobs() const { return passed(stages_.back()) * survival_; }
  // Records from now on how the stations' time is spent, in ticks from the start.
  void record_into(std::vector<StationChange>& changes) { changes_ = &changes; }

  void advance_to(std::span<const double> times, const Poll& poll) override;
  void reset_tallies() override;
  void append_tallies(std::vector<Tallies>& all) override;
  void add_sojourns(TimeCounts&) const override {}

 private:
  // In a flow, a machine that is free works whenever its station runs.
  struct Machine {
    enum Task { kFree, kRestart, kWork, kHold } task = kFree;
    int outages = 0;
    double left = 0;        // of its restart, or of the work on its lot
    std::int64_t turn = 0;  // the lower, the longer it has been free or held
  };

  // One stop of one machine.
  struct Clock {
    double left = 0;  // to the stop, or to the end of its repair
    double pace = 0;  // at which `left` runs down
    Machine* machine = nullptr;
    Basis basis = Basis::kOperating;
    bool down = false;
    int server = 0, stop = 0;
    const StopPlan* plan = nullptr;
    StopTallies sums = {};
    StopDraws ups = {}, repairs = {};
  };

  // What reaches the end of a conveyor at some time: a new rate, or a lot.
  struct Arrival {
    double time, rate, lot;
  };

  struct Stage;

  struct Belt {
    enum Change { kArrival, kLevel, kQueue };

    double since = 0;
    double level = 0, queue = 0;    // all that it holds, and what of that has arrived
    double fills = 0, gathers = 0;  // the rates at which these two grow
    double entering = 0, arriving = 0;
    double content = 0;  // the integral of `level`
    Flow::Link plan;
    double transit = 0;
    double own_size = 0;  // `plan.size` has the seats too
    // What its two stations wait for: the queue to rise to the one, the level to fall to the other.
    double awaited = kNever, drains_to = -kNever;
    int side = 0;  // of the catch-up level on which its target takes the queue to be
    Change next = kArrival;
    double mark = 0;  // that the level or the queue has then
    Fifo<Arrival> arrivals = {};
    bool joins_flows = true;
    // In a plain flow, from the change that made it so. These are known sooner than the level.
    bool is_empty = false, is_full = false;
    Stage *source = nullptr, *target = nullptr;
    int timer = 0;

    bool blocks() const { return level >= plan.size && plan.resume == -kNever; }
    // By the jobs that had their place on machines which no longer wait.
    bool overflows() const { return plan.seat > 0 && level > plan.size + 1e-3 * plan.seat; }
    bool starves() const { return queue <= 0 && plan.start == kNever; }
    // Whether a change of speed at one end is one at the other.
    template <bool kPlain>
    bool couples() const {
      if (kPlain) return is_empty || is_full;
      return joins_flows && (blocks() || (transit == 0 && (starves() || queue == plan.catch_up)));
    }
  };

  // A station's servers that are in each of these states, or the integrals of those numbers.
  struct Spent {
    double busy = 0, starved = 0, blocked = 0, restarting = 0;
  };

  struct Stage {
    double since = 0;
    double capacity = 0, supplied = 0, speed = 0;  // when alone, with its supply, and in fact
    double passed = 0;
    Spent servers, time;
    int ready = 0;    // the machines that are up and free
    int timed = 0;    // those that restart or work on a lot
    int holding = 0;  // those whose lot has no room
    bool backed_up = false, gathering = false, halted = false, in_lots = false;
    double server_rate = 0, server_time = 0, catch_up = 1, lot = 0;
    Belt *in = nullptr, *out = nullptr;
    std::span<Machine> machines;
    std::span<Clock> clocks;
    Clock* due_clock = nullptr;
    Machine* due_machine = nullptr;
    int timer = 0;
    double halts = 0, work_excess = 0;
    const NodePlan* plan = nullptr;
    std::unique_ptr<ServiceDraws> service;
  };

  // fluid_run.cpp
  void take_down(const Outlook::Down& down);
  void enter_calendar(const Outlook* outlook);
  void set_supply(double amount);
  void shift_origin();

  // fluid_changes.cpp
  bool run_until(double end, double goal, const Poll& poll);
  // A plain flow has no conveyors, levels or lots, which leaves less to ask.
  template <bool kPlain>
  [[gnu::flatten]] bool make_changes(double end, double goal, const Poll& poll);
  template <bool kPlain = false>
  void advance(Stage& stage);
  template <bool kPlain = false>
  void advance(Belt& belt);
  template <bool kPlain>
  Stage& change(Stage& stage);
  template <bool kPlain>
  Stage* change(Belt& belt);
  void set_down(Stage& stage, Clock& clock, bool down);
  template <bool kPlain>
  void update(Stage& stage);
  template <bool kPlain>
  void set_speeds(Stage* first, Stage* last);
  void follow_halts(Stage& stage);
  void offer_seats(Stage& stage, int machines);
  template <bool kPlain>
  void schedule(Stage& stage);
  template <bool kPlain>
  void schedule(Belt& belt);
  void wake(Stage& stage);
  void close();
  void run_on(Belt& belt, double ticks);

  // fluid_lots.cpp
  void move_lots(Stage& stage);
  void take_lot(Stage& stage, Machine& machine);
  void finish_lot(Stage& stage, Machine& machine);
  void release(Stage& stage, Machine& machine);
  void send_lot(Stage& stage);

  double passed(const Stage& stage) const {
    return stage.passed + (now_ - stage.since) * stage.speed;
  }

  const Blueprint& blueprint_;
  Replication replication_;
  std::vector<Stage> stages_;
  std::vector<Belt> belts_;
  std::vector<Machine> machines_;
  std::vector<Clock> clocks_;
  std::vector<double> reach_;
  FlatTimers timers_;  // of the stages, the belts, and the next closing
  double survival_, now_ = 0, origin_ = 0, reset_at_ = 0;
  double supply_ends_ = kNever;  // when the first station has passed so much
  bool has_supply_ = true, is_plain_;
  std::int64_t turns_ = 0;
  std::uint32_t events_ = 0;
  std::optional<Timetable> calendar_;  // only where conveyors run on while it is closed
  std::size_t shift_ = 0;              // the open interval that ends next
  std::vector<StationChange>* changes_ = nullptr;
};

// As `forecast`, if the plant and the outlook suit a flow. Returns whether they do.
bool forecast_as_fluid(const Blueprint& blueprint, const Outlook& outlook,
                       const RankedOrders* ranked, std::uint64_t seed,
                       std::uint64_t first_replication, std::span<double> outcomes, int threads,
                       const Poll& poll);

}  // namespace tandemq::sim
