// The runs of a shop's book, by the faster of the two kernels that can do them.
#pragma once

#include "sim/setup/book_runner.hpp"

namespace tandemq::sim {

class BookRuns {
 public:
  // Keeps references to the shop and the book. Throws an `Error` if one run would take too long.
  BookRuns(const Plant& shop, const Book& book, std::uint64_t seed, int threads);

  // Adds some rows of the orders' completions, up to `runs` in all. If `poll` throws, `times` keeps
  // the runs that are complete, and no more can be added.
  void extend(std::vector<double>& times, std::int64_t runs, const Poll& poll);

  double cost() const { return cost_; }  // roughly the nanoseconds of one run
  bool certain() const;
  // By station and stop, how often each comes in a run, roughly.
  const std::vector<std::vector<double>>& stops() const { return stops_; }

  // Of the runs so far.
  int longest_wait(int order) const;  // its station, or kNoIndex if the order never waits
  // For each step that an order has left, in the order of the book.
  std::vector<double> criticality() const { return mean_by_step(&OperationSums::critical, 1); }
  std::vector<double> slack() const {
    return mean_by_step(&OperationSums::slack, blueprint_.ticks_per_unit);
  }

  std::vector<Visit> visits(std::uint64_t run, bool whole_routes, const Poll& poll) const {
    return visits_of_run(blueprint_, seed_, run, whole_routes, poll);
  }

 private:
  struct Worker {
    std::unique_ptr<BookRunner> runner;
    std::vector<OperationSums> sums;
  };

  void estimate_work();
  std::span<const StepPlan> steps_of(std::size_t order) const;
  std::vector<double> mean_by_step(double OperationSums::* field, double unit) const;

  const Blueprint blueprint_;
  const std::uint64_t seed_;
  bool in_lanes_;
  double cost_ = 0;
  std::vector<std::vector<double>> stops_;
  std::vector<Worker> workers_;
  std::vector<OperationSums> sums_;
};

}  // namespace tandemq::sim
