// One long run of a base plant, which carries short runs of its variants.
//
// A variant and the base run through the same stretch on the same random numbers. Each sum of the
// variant, less that of the base, plus what the base has in the long run, then has the variant's
// mean and only the noise of the difference. So every figure follows from these sums as from any
// others. What a short warm-up leaves is much the same in both runs, and cancels too.
#pragma once

#include "statistics/paired_runs.hpp"
#include "statistics/rare_events.hpp"

namespace tandemq::statistics {

// Runs are read at rungs. The warm-up ends at rung 0, and two rungs more double the stretch.
class Baseline {
 public:
  static constexpr int kFirstRung = 3;  // of the shortest run that may meet a tolerance

  struct Options {
    double tolerance = kDefaultTolerance;  // the finest that variants will be asked for
    std::uint64_t seed = 1;
    int threads = 1;
    bool throughput_only = false;  // which needs less of a warm-up than the sojourn time
  };

  // Finds the warm-up. Throws an `Error` if the plant locks up, is overloaded or does not settle.
  Baseline(Plant base, const Options& options, const Watch& watch);
  Baseline(const Baseline&) = delete;

  // These lengthen the long run: to a rung, and until its error leaves most of the tolerance to
  // the variants. They throw `OutOfTime`, unless the second has a run to show.
  void reach(int rung, const Watch& watch);
  void sharpen(const Watch& watch);

  // Whether the variant has the same parts, kernel and scales of time.
  bool carries(const Plant& variant) const;

  // The next two take a variant that it carries, and can be called on several threads. They throw
  // `OutOfTime` if the watch runs out before they have an answer.

  // Up to a rung that has been reached. `noise` and `rest` leave out the error of the long run,
  // which all variants share. The result has not converged if its buffers have not settled.
  // It does not search for lock-ups.
  Measurement measure(const Plant& variant, int rung, const Watch& watch) const;
  // Nothing if the variant is so unlike the base that a run of its own is cheaper.
  std::optional<Result> to_tolerance(const Plant& variant, const Watch& watch) const;

  // Roughly in proportion to the warm-up that the buffers of a plant need.
  static double memory_of(const Plant& plant);
  // So many rungs higher, or more where that would still be in the same period of a calendar.
  int above(int rung, int steps) const;
  // The nominal nanoseconds of one run.
  double cost(int rung) const;

 private:
  class VariantRun;

  int top() const { return int(readings_.size()) - 1; }
  double position(int rung) const;
  int start_for(int rung) const;
  int warm_rung(const Plant& variant) const;
  void sum_up();
  double deciding_error(const Result& result) const;
  SumTable shift(const SumTable& own, int from, int to) const;
  std::vector<RareEvent> unshared(std::vector<RareEvent> own, double elapsed) const;
  void add_own_error(Result& result) const;

  const Plant base_;
  const double tolerance_;
  const Kernel kernel_;
  const PairedRuns runs_;
  const Stretch stretch_;
  const PairedRuns::Started started_;
  const Scales scales_;
  const bool throughput_only_;
  double warm_up_ = 0, first_length_ = 0;

  std::vector<Reading> readings_;  // at each rung
  // Of the long run: its result, its sums per unit length, and its events per unit time.
  Result result_;
  std::vector<double> rates_;
  std::vector<RareEvent> events_;
};

}  // namespace tandemq::statistics
