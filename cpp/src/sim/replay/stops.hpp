// A server's stops in all runs of a block, with the random numbers that the event kernel has. All
// times are open time.
#pragma once

#include "math/random/sampler.hpp"
#include "sim/replay/row.hpp"
#include "sim/setup/stop_start.hpp"

namespace tandemq::sim::replay {

// The times of one `StopDraws` of each run, drawn as far as any run needs them.
class StopTimes {
 public:
  StopTimes(const Duration& duration, std::uint64_t name) : duration_(duration), name_(name) {}

  void restart(std::span<const Replication> runs) {
    runs_ = runs;
    drawn_.clear();
    taken_.fill(0);
  }

  double next(int run) {
    if (!duration_.law) return duration_.mean;
    if (taken_[run] == drawn_.size()) draw_strand();
    return whole(duration_.mean * drawn_[taken_[run]++][run]);
  }

 private:
  [[gnu::noinline]] void draw_strand() {
    constexpr int kRows = StopDraws::kStrand, kVectors = kBlockRuns / kLanes;
    const std::size_t first = drawn_.size();
    drawn_.resize(first + kRows);
    for (int vector = 0; vector < kVectors; ++vector) {
      Owners owners{runs_[0].seed};
      for (int lane = 0; lane < kLanes; ++lane)
        owners.replication[lane] = first_strand(runs_[vector * kLanes + lane]) + first / kRows;
      Sampler(*duration_.law, owners, name_)
          .fill({reinterpret_cast<Floats*>(drawn_[first].data()) + vector, kVectors, kRows});
    }
  }

  const Duration& duration_;
  std::uint64_t name_;
  std::span<const Replication> runs_;
  std::vector<BlockDraws> drawn_;
  std::array<std::uint32_t, kBlockRuns> taken_{};
};

class StopRow {
 public:
  StopRow(const NodePlan& node, int server, int index)
      : basis(node.stops[index].basis),
        node_(node),
        server_(server),
        index_(index),
        ups_(node.stops[index].every, stream_name(node.key, Purpose::kUp, server, index)),
        repairs_(node.stops[index].lasts, stream_name(node.key, Purpose::kRepair, server, index)) {}

  // `now` is the open time at the start.
  void restart(std::span<const Replication> runs, double now) {
    ups_.restart(runs), repairs_.restart(runs);
    for (int run = 0; run < kBlockRuns; ++run) {
      next_[run] = StopStart(runs[run], node_, server_, index_).up_left();
      if (basis == Basis::kClock) next_[run] += now;
    }
  }

  // After a repair that was under way at the start, and that ends at `time`.
  void renew(int run, double time) {
    next_[run] = ups_.next(run) + time * (basis == Basis::kClock);
  }

  // For a stop by operating time or by cycles: adds the repairs that so much use brings to `time`.
  void wear(const Row& use, Row& time) {
    next_.update(std::minus(), use);
    // A server stops with its last cycle, but only when work goes beyond its life.
    const double least = basis == Basis::kCycles;
    each_run(Row(least).above(next_), [&](int run) {
      do {
        time[run] += repairs_.next(run);
      } while ((next_[run] += ups_.next(run)) < least);
    });
  }

  // For a stop by the clock: a server that is down takes no lot.
  void put_off(Row& start) {
    each_run(~next_.above(start), [&](int run) {
      while (next_[run] <= start[run]) {
        const double up = next_[run] + repairs_.next(run);
        start[run] = std::max(start[run], up);
        next_[run] = up + ups_.next(run);
      }
    });
  }

  // For a stop by the clock: adds the repairs that fall into work which would end at `end`.
  void interrupt(Row& end) {
    each_run(end.above(next_), [&](int run) {
      while (next_[run] < end[run]) {
        const double repair = repairs_.next(run);
        end[run] += repair;
        next_[run] += repair + ups_.next(run);
      }
    });
  }

  const Basis basis;

 private:
  const NodePlan& node_;
  int server_, index_;
  StopTimes ups_, repairs_;
  Row next_;  // the time of its next stop, or the work or the cycles until then
};

}  // namespace tandemq::sim::replay
