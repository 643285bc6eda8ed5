// What each buffer adds near a plan, and the moves that this suggests.
#pragma once

#include "planning/buffers/space.hpp"

namespace tandemq::planning::buffers {

// Takes each buffer on its own. Its gain in throughput is a hyperbola through the probes, as it is
// between two stations, and the lead time and the WIP are linear on either side.
class Margins {
 public:
  // Keeps a reference to the space.
  Margins(const Space& space, Plan plan, const Plan& step, double budget);

  // The plan, then with each buffer a step larger, then with each a step smaller.
  Plans probes() const;
  // By the figures of the probes, or else by the worth of a place in each buffer.
  void fit(const Means& figures);
  void fit(const std::vector<double>& criticality);

  // The others add moves. These are the best plans within a few steps: fractional knapsacks, in
  // which a place moves only if it gains `hurdle` times what it loses.
  void add_jumps(Plans& moves, double hurdle) const;
  // Steps from the 1, 2, 4, ... least useful buffers to the most useful. On a long line the margins
  // hold only for a few changes that are far apart, since the tightest stretch rules.
  void add_few_swaps(Plans& moves) const;
  // A step from one buffer to another: the most promising, and all between neighbours, which stand
  // in for each other in a way that the margins cannot see.
  void add_swaps(Plans& moves) const;
  // Of several buffers at once. Unequal costs and limits leave slack that no swap can use.
  void add_mixes(Plans& moves) const;

  double largest_change = 0;  // of the throughput at a probe, as a share

 private:
  // Relative changes of the figures, and then the change in what is paid for the places.
  using Change = std::array<double, 4>;

  // For a row, between two offsets from the plan that are on one side of it.
  Change slopes(std::size_t k, std::int64_t from, std::int64_t to) const;
  Change after(Change sum, std::size_t k, std::int64_t from, std::int64_t to) const;
  // With a `penalty` on the excess over the limits, or else with none allowed.
  double promise(const Change& change, std::optional<double> penalty = {}) const;
  std::optional<Plan> knapsack(const Plans& offsets, const std::vector<double>& worth) const;
  Plan finished(const Plan& moved) const;

  const Space& space_;
  const Plan plan_;
  const double budget_, paid_;
  Plan step_;
  std::array<Plan, 2> moved_;  // upward and downward
  Figures own_{};
  std::array<Means, 2> slopes_;
  std::vector<double> bend_;
};

// Moves that no margins suggest, for plants in which places gain only in pairs or in lots.
Plans transfers(const Space& space, const Plan& plan);

}  // namespace tandemq::planning::buffers
