#include "sim/book_runs.hpp"

#include "math/dense/parallel.hpp"
#include "model/traffic.hpp"
#include "model/wording.hpp"
#include "sim/setup/runner.hpp"

namespace tandemq::sim {

BookRuns::BookRuns(const Plant& shop, const Book& book, std::uint64_t seed, int threads)
    : blueprint_(shop, {}, &book),
      seed_(seed),
      in_lanes_(is_recursion(blueprint_)),
      sums_(blueprint_.shop.operations.size()) {
  check_size(blueprint_, 1);
  estimate_work();
  constexpr double kBytesPerOperation = 1200, kMostBytes = 2e9;
  const double fitting = kMostBytes / kBytesPerOperation / double(sums_.size());
  workers_.resize(std::size_t(std::clamp(fitting, 1.0, double(threads))));
}

std::span<const StepPlan> BookRuns::steps_of(std::size_t order) const {
  const StepPlan* const first = blueprint_.shop.orders[order].first;
  return {first, std::size_t(first->steps_left)};
}

void BookRuns::estimate_work() {
  constexpr double kMostEvents = 1e8, kMostStopsInLanes = 2e5;
  constexpr double kInLanes = 3, kByEvents = 110, kServer = 100;  // nanoseconds
  const Plant& shop = blueprint_.plant;
  const Book& book = *blueprint_.book;
  std::vector<double> work(shop.nodes.size()), lots(work);
  double operations = 0, length = 0;
  for (std::size_t k = 0; k < book.orders.size(); ++k) {
    double survival = 1, own = blueprint_.ticks(book.orders[k].release);
    for (const StepPlan& step : steps_of(k)) survival *= 1 - double(step.share) * step.scrap;
    const double attempts = 1 / std::max(survival, 1 / kMostEvents);
    for (const StepPlan& step : steps_of(k)) {
      operations += attempts * (step.transfer > 0 ? step.pieces / step.transfer + 1 : 1);
      own += attempts * step.move.mean;
      for (const OperationPlan& operation : step.operations) {
        const double time = attempts * operation.backlog * shop.nodes[operation.node].batch;
        work[operation.node] += time, lots[operation.node] += attempts * step.part;
        own += time / open_share(shop, shop.nodes[operation.node]);
      }
    }
    if (book.orders[k].remaining) own += blueprint_.ticks(*book.orders[k].remaining);
    length = std::max(length, own);
  }
  for (std::size_t i = 0; i < work.size(); ++i) {
    const Node& node = shop.nodes[i];
    const double up =
        lots[i] > 0 ? availability(node, work[i] / lots[i] / blueprint_.ticks_per_unit) : 1;
    length = std::max(length, work[i] / node.servers / open_share(shop, node) / up);
  }
  for (const Book::Down& down : book.down) length = std::max(length, blueprint_.ticks(down.left));
  double stops = 0, others = 0, servers = 0;
  for (const NodePlan& node : blueprint_.nodes) {
    servers += node.servers * double(1 + node.stops.size());
    std::vector<double>& own = stops_.emplace_back();
    for (const StopPlan& stop : node.stops) {
      const double use = stop.basis == Basis::kClock    ? node.servers * length
                         : stop.basis == Basis::kCycles ? lots[node.index]
                                                        : work[node.index];
      stops += own.emplace_back(use / std::max(stop.every.mean, 1.0));
    }
    if (book.background && node.service[0].mean > 0)
      others += node.servers * length / node.service[0].mean;
  }
  for (const Timetable& table : blueprint_.timetables)
    others += length / table.period * double(table.opens.size());
  if (const double events = operations + stops + others; !(events <= kMostEvents)) {
    throw Error(Error::Kind::kUnsupported,
                "one run would take " + general(events, 3) +
                    " operations, stops and shifts, and a forecast takes " + grouped(kMostEvents) +
                    "; give smaller quantities, earlier releases or less scrap");
  }
  in_lanes_ &= stops <= kMostStopsInLanes;
  cost_ = kServer * servers + (in_lanes_ ? kInLanes * (operations + 4 * stops)
                                         : kByEvents * (operations + stops + others));
}

// The tasks do not depend on the threads, and their sums are added in order.
void BookRuns::extend(std::vector<double>& times, std::int64_t runs, const Poll& poll) {
  constexpr double kTaskNanoseconds = 4e6;
  const std::int64_t width = std::ssize(blueprint_.book->orders), first = std::ssize(times) / width;
  const std::int64_t per_task =
      kBlockRuns * std::int64_t(1 + kTaskNanoseconds / cost_ / kBlockRuns);
  const std::int64_t last = std::min(runs, first + per_task * std::ssize(workers_));
  const std::int64_t tasks = (last - first + per_task - 1) / per_task;
  const std::int64_t before = workers_[0].runner ? workers_[0].runner->runs : 0;
  times.reserve(runs * width);
  times.resize(last * width);
  const auto add_sums = [&](const Worker& worker) {
    for (std::size_t k = 0; k < worker.sums.size(); ++k) sums_[k].add(worker.sums[k]);
  };
  workers_[0].sums.clear();
  try {
    parallel_for(tasks, int(tasks), poll, [&](std::int64_t task, const Poll& own) {
      Worker& worker = workers_[task];
      if (!worker.runner)
        worker.runner = (in_lanes_ ? make_replay : make_book_run)(blueprint_, seed_);
      worker.sums.assign(sums_.size(), {});
      const std::int64_t end = std::min(last, first + (task + 1) * per_task);
      for (std::int64_t run = first + task * per_task; run < end; run += kBlockRuns) {
        const std::int64_t count = std::min<std::int64_t>(kBlockRuns, end - run);
        worker.runner->run_block(run / kBlockRuns,
                                 std::span(times).subspan(run * width, count * width), worker.sums,
                                 own);
      }
    });
  } catch (...) {
    const std::int64_t done = workers_[0].runner ? workers_[0].runner->runs - before : 0;
    times.resize((first + done) * width);
    add_sums(workers_[0]);
    throw;
  }
  std::for_each_n(workers_.begin(), tasks, add_sums);
}

bool BookRuns::certain() const {
  const auto step_varies = [](const StepPlan& step) {
    return step.streams > 0 || std::ranges::any_of(step.operations, [](const OperationPlan& own) {
             return own.run.law != nullptr;
           });
  };
  // A stop that goes by time starts at a random point of its cycle.
  const auto node_varies = [](const NodePlan& node) {
    return node.changeover.law ||
           std::ranges::any_of(node.changeovers,
                               [](auto& pair) { return pair.time.law != nullptr; }) ||
           std::ranges::any_of(node.stops, [](const StopPlan& stop) {
             return stop.basis != Basis::kCycles || stop.lasts.law;
           });
  };
  const Book& book = *blueprint_.book;
  return !book.background && std::ranges::none_of(blueprint_.shop.steps, step_varies) &&
         std::ranges::none_of(blueprint_.nodes, node_varies) &&
         std::ranges::none_of(book.down, [](const Book::Down& down) { return down.left < 0; });
}

int BookRuns::longest_wait(int order) const {
  std::map<int, double> waits{{kNoIndex, 0}};
  for (const StepPlan& step : steps_of(order)) {
    for (const OperationPlan& operation : step.operations)
      waits[operation.node] += sums_[operation.index].wait;
  }
  return std::ranges::max_element(waits, {}, [](const auto& each) { return each.second; })->first;
}

// A step that some runs skip, or do twice, counts by the times that it is done.
std::vector<double> BookRuns::mean_by_step(double OperationSums::* field, double unit) const {
  std::vector<double> means;
  for (std::size_t k = 0; k < blueprint_.book->orders.size(); ++k) {
    for (const StepPlan& step : steps_of(k).subspan(blueprint_.book->orders[k].step)) {
      OperationSums all;
      for (const OperationPlan& operation : step.operations) all.add(sums_[operation.index]);
      means.push_back(all.*field / std::max(all.runs, 1.0) / unit);
    }
  }
  return means;
}

}  // namespace tandemq::sim
