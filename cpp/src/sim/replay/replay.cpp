// A fixed plan as a max-plus recursion (Krivulin, 1994), for all runs of a block at once:
//
//   start = max(the order's last step with its move, the server's last job, the planned start)
//
// A backward pass then gives each operation's slack. A server counts in the open time of its
// calendar, and an order in that of its next station, so that most steps need no calendar at all.
#include "sim/replay/stops.hpp"
#include "sim/setup/book_runner.hpp"

namespace tandemq::sim {
namespace {

using replay::Row, replay::RowClock, replay::StopRow;

struct Machine {
  const NodePlan* node;
  const RowClock* clock;
  std::vector<StopRow> stops = {};
  int family = kNoIndex;
  // When it is free; in the backward pass, the latest start of its next task.
  const Row* time = nullptr;
  Row own_time = {};  // where no task's row says so
};

// An order's part in a task.
struct Member {
  const StepPlan* step;
  int order, operation;
  const RowClock* next_clock;  // of its next station; null after its last step
  bool keeps_clock;            // it is there at once, and counts in the same open time
};

// One service.
struct Task {
  Machine* machine;
  std::span<const Member> members;
  Duration run;
  std::uint64_t stream;  // of its run
  const Duration* setup;
  double earliest;
  int pause = kNoIndex;  // see `pauses_`
};

class Replay final : public BookRunner {
 public:
  Replay(const Blueprint& blueprint, std::uint64_t seed)
      : blueprint_(blueprint),
        book_(*blueprint.book),
        seed_(seed),
        draws_(seed),
        ready_(book_.orders.size()),
        converted_(ready_.size()),
        elapsed_(ready_.size()) {
    for (const Timetable& table : blueprint.timetables)
      clocks_.emplace_back(&table, blueprint.ticks(book_.start));
    clocks_.emplace_back(nullptr, 0);
    for (const NodePlan& node : blueprint.nodes) {
      first_machine_.push_back(int(machines_.size()));
      for (int s = 0; s < node.servers; ++s) machines_.push_back({&node, clock_of(node.index)});
    }
    for (const auto& [node, server, family] : book_.setups) machine(node, server).family = family;
    members_.reserve(book_.plan.size());
    for (const Book::Operation& planned : book_.plan) add(planned);
    starts_.reset(new Row[tasks_.size()]), ends_.reset(new Row[tasks_.size()]);
  }

  void run_block(std::uint64_t block, std::span<double> times, std::span<OperationSums> sums,
                 const Poll& poll) override {
    constexpr std::size_t kTasksPerPoll = 4096;
    const std::size_t orders = ready_.size();
    const int count = int(times.size() / orders);
    for (int run = 0; run < kBlockRuns; ++run) counts_[run] = run < count;
    restart(block);
    const bool counts_waits = block * kBlockRuns < kRunsWithWaits;
    for (std::size_t t = 0; t < tasks_.size(); ++t) {
      if (t % kTasksPerPoll == 0) poll();
      serve(tasks_[t], starts_[t], ends_[t]);
      if (counts_waits) add_waits(tasks_[t], starts_[t], sums);
      for (const Member& member : tasks_[t].members)
        pass_on(tasks_[t], member, ends_[t], counts_waits);
    }
    Row last(0);
    for (Row& done : elapsed_) {
      last.raise_to(done);
      done.update([&](Doubles time) { return time / blueprint_.ticks_per_unit; });
    }
    constexpr std::size_t kTile = 32;  // orders, whose rows stay in the cache
    for (std::size_t first = 0; first < orders; first += kTile) {
      for (int run = 0; run < count; ++run) {
        for (std::size_t k = first; k < std::min(first + kTile, orders); ++k)
          times[run * orders + k] = elapsed_[k][run];
      }
    }
    add_slacks(last, count, sums);
    runs += count;
  }

 private:
  Machine& machine(int node, int server) { return machines_[first_machine_[node] + server]; }

  const RowClock* clock_of(int node) const {
    const int calendar = blueprint_.nodes[node].calendar;
    return calendar == kNoIndex ? &clocks_.back() : &clocks_[calendar];
  }

  void add(const Book::Operation& planned) {
    const Book::Order& order = book_.orders[planned.order];
    const StepPlan* const step = blueprint_.shop.orders[planned.order].first + planned.step;
    const OperationPlan& operation = step->operations[0];
    Machine& own = machine(planned.node, planned.server);
    const RowClock* const next =
        step[1].operations.empty() ? nullptr : clock_of(step[1].operations[0].node);
    members_.push_back(
        {step, planned.order, operation.index, next, next == own.clock && step->move.mean == 0});
    if (planned.joins_batch) {
      tasks_.back().members = {tasks_.back().members.data(), tasks_.back().members.size() + 1};
      return;
    }
    Task& task =
        tasks_.emplace_back(Task{&own,
                                 {&members_.back(), 1},
                                 operation.run,
                                 stream_name(blueprint_.shop, *step, Purpose::kService),
                                 setup_of(*own.node, operation, own.family),
                                 own.clock->open_time(blueprint_.ticks(planned.earliest))});
    if (order.remaining && order.step == planned.step)
      task.run = {blueprint_.ticks(*order.remaining)}, task.setup = nullptr;
    if (operation.sets_up) own.family = family_after(*step);
    for (int k = int(own.stops.size()); k < std::ssize(own.node->stops); ++k)
      own.stops.emplace_back(*own.node, planned.server, k);
    if (step->teardown.mean > 0 || std::ranges::count(own.stops, Basis::kCycles, &StopRow::basis)) {
      task.pause = int(pauses_.size());
      pauses_.emplace_back();
    }
  }

  void restart(std::uint64_t block) {
    draws_.enter(block);
    for (int run = 0; run < kBlockRuns; ++run) runs_[run] = {seed_, block * kBlockRuns + run};
    for (Machine& own : machines_) {
      own.time = &(own.own_time = Row(own.clock->open_time(0)));
      for (StopRow& stop : own.stops) stop.restart(runs_, own.own_time[0]);
    }
    for (const Book::Down& down : book_.down) {
      Machine& own = machine(down.node, down.server);
      for (int run = 0; run < kBlockRuns; ++run) {
        const auto [stop, left] =
            repair_under_way(blueprint_, runs_[run], *own.node, down.server, down.stop, down.left);
        own.own_time[run] += left;
        if (!own.stops.empty()) own.stops[stop].renew(run, own.own_time[run]);
      }
    }
    for (std::size_t k = 0; k < ready_.size(); ++k) {
      const Book::Order& order = book_.orders[k];
      const int node = blueprint_.shop.orders[k].first[order.step].operations[0].node;
      const double release = blueprint_.ticks(order.release);
      elapsed_[k] = Row(release);
      ready_[k] = &(converted_[k] = Row(clock_of(node)->open_time(release)));
    }
  }

  void draw(std::uint64_t stream, const Duration& duration, Row& times) const {
    if (!duration.law) return void(times = Row(duration.mean));
    BlockDraws values;
    draws_.fill(duration.law, stream, values);
    times.set_times(duration.mean, values);
  }

  void add_time(const StepPlan& step, Purpose purpose, const Duration& duration, Row& to,
                double sign = 1) const {
    if (!duration.law) return to.add(sign * duration.mean);
    Row times;
    draw(stream_name(blueprint_.shop, step, purpose), duration, times);
    to.update([sign](Doubles own, Doubles time) { return own + sign * time; }, times);
  }

  void serve(const Task& task, Row& start, Row& end) {
    Machine& own = *task.machine;
    const StepPlan& step = *task.members[0].step;
    Row work;
    draw(task.stream, task.run, work);
    const Doubles earliest = task.earliest - Doubles{};
    start.update(
        [&](Doubles, Doubles free, Doubles ready) { return max(max(free, ready), earliest); },
        *own.time, *ready_[task.members[0].order]);
    for (const Member& member : task.members.subspan(1)) start.raise_to(*ready_[member.order]);
    StopRow* const by_clock =
        own.stops.size() == 1 && own.stops[0].basis == Basis::kClock ? &own.stops[0] : nullptr;
    if (by_clock) by_clock->put_off(start);
    end.update([](Doubles, Doubles from, Doubles length) { return from + length; }, start, work);
    if (task.setup) add_time(step, Purpose::kChangeover, *task.setup, end);
    for (StopRow& stop : own.stops) {
      if (stop.basis == Basis::kOperating) stop.wear(work, end);
    }
    if (by_clock) by_clock->interrupt(end);
    own.time = &end;
    if (task.pause == kNoIndex) return;
    Row& free = own.own_time = end;
    own.time = &free;
    add_time(step, Purpose::kTeardown, step.teardown, free);
    if (by_clock) by_clock->interrupt(free);
    for (StopRow& stop : own.stops) {
      if (stop.basis == Basis::kCycles) stop.wear(Row(1), free);
    }
    pauses_[task.pause].update([](Doubles, Doubles to, Doubles from) { return to - from; }, free,
                               end);
  }

  void add_waits(const Task& task, Row start, std::span<OperationSums> sums) const {
    task.machine->clock->to_elapsed<true>(start);
    for (const Member& member : task.members) {
      sums[member.operation].wait += start.sum(
          [](Doubles taken, Doubles joined, Doubles count) { return (taken - joined) * count; },
          elapsed_[member.order], counts_);
    }
  }

  void pass_on(const Task& task, const Member& member, const Row& end, bool counts_waits) {
    ready_[member.order] = &end;
    if (member.keeps_clock && !counts_waits) return;
    Row& time = elapsed_[member.order] = end;
    task.machine->clock->to_elapsed<false>(time);
    add_time(*member.step, Purpose::kMove, member.step->move, time);
    if (!member.next_clock || member.keeps_clock) return;
    ready_[member.order] = &(converted_[member.order] = time);
    member.next_clock->to_open(converted_[member.order]);
  }

  // The latest end that the order's next step allows.
  const Row& latest_end(const Task& task, const Member& member, const Row& last) {
    if (member.keeps_clock) return *ready_[member.order];
    Row& end = converted_[member.order] = member.next_clock ? *ready_[member.order] : last;
    if (member.next_clock) member.next_clock->to_elapsed<true>(end);
    add_time(*member.step, Purpose::kMove, member.step->move, end, -1);
    task.machine->clock->to_open(end);
    return end;
  }

  // Each task's start becomes its latest start, and `ready_` that of the order's next step.
  void add_slacks(const Row& last, int count_of_runs, std::span<OperationSums> sums) {
    const Row never(kNever);
    for (Machine& own : machines_) own.time = &never;
    for (std::size_t t = tasks_.size(); t-- > 0;) {
      const Task& task = tasks_[t];
      Machine& own = *task.machine;
      if (task.pause != kNoIndex) {
        (own.own_time = *own.time).update(std::minus(), pauses_[task.pause]);
        own.time = &own.own_time;
      }
      Row slacks;
      slacks.update(
          [](Doubles, Doubles one, Doubles other, Doubles end) { return min(one, other) - end; },
          *own.time, latest_end(task, task.members[0], last), ends_[t]);
      for (const Member& member : task.members.subspan(1)) {
        slacks.update(
            [](Doubles slack, Doubles other, Doubles end) { return min(slack, other - end); },
            latest_end(task, member, last), ends_[t]);
      }
      const double slack = slacks.sum(std::multiplies(), counts_);
      const double critical = slacks.sum(
          [](Doubles each, Doubles count) { return each <= 0 ? count : Doubles{}; }, counts_);
      starts_[t].add(slacks);
      own.time = &starts_[t];
      for (const Member& member : task.members) {
        ready_[member.order] = &starts_[t];
        sums[member.operation].add({0, critical, slack, double(count_of_runs)});
      }
    }
  }

  const Blueprint& blueprint_;
  const Book& book_;
  const std::uint64_t seed_;
  OrderDraws draws_;
  std::array<Replication, kBlockRuns> runs_;
  std::vector<RowClock> clocks_;  // one for each calendar, and one that is always open
  std::vector<Machine> machines_;
  std::vector<int> first_machine_;  // by station
  std::vector<Member> members_;
  std::vector<Task> tasks_;
  std::unique_ptr<Row[]> starts_, ends_;  // by task
  std::vector<Row> pauses_;  // from a task's end until its server is free, where that takes time
  // By order: when it comes to its next station, in open time; a row for that where no task's row
  // says so; and the same in elapsed time.
  std::vector<const Row*> ready_;
  std::vector<Row> converted_, elapsed_;
  Row counts_;  // 1 for the runs that are asked for
};

}  // namespace

bool is_recursion(const Blueprint& blueprint) {
  using namespace feature;
  constexpr Features kOfStations = kServers | kBreakdowns | kClockStops | kCycleStops |
                                   kSeveralStops | kBatch | kMinBatch | feature::kChangeover |
                                   kCalendar | kRules;
  constexpr Features kOfSteps = kAlternatives | kTeardown | kFamilies;
  constexpr Features kOfPlant = kRoutes | kRules | kCrews | kCalendar;
  const Book& book = *blueprint.book;
  const auto takes_step = [&](const Book::Operation& planned) {
    const Book::Order& order = book.orders[planned.order];
    const Step& step = blueprint.plant.routes[order.route].steps[planned.step];
    const NodePlan& node = blueprint.nodes[planned.node];
    const StepPlan& plan = blueprint.shop.orders[planned.order].first[planned.step];
    // Open time cannot tell on which side of a night a service of no length lies.
    const bool takes_time = plan.operations[0].run.mean > 0 && order.remaining != 0;
    return !(node.features & ~kOfStations) && !(features_of(step) & ~kOfSteps) && step.share == 1 &&
           step.scrap == 0 && (!node.has_clock_stops || node.stops.size() == 1) &&
           (takes_time || node.calendar == kNoIndex);
  };
  return !(blueprint.own_features & ~kOfPlant) &&
         std::ranges::all_of(book.orders, &Book::Order::is_planned) &&
         std::ranges::all_of(book.plan, takes_step);
}

std::unique_ptr<BookRunner> make_replay(const Blueprint& blueprint, std::uint64_t seed) {
  return std::make_unique<Replay>(blueprint, seed);
}

}  // namespace tandemq::sim
