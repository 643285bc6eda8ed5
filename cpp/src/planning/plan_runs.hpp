// The throughput and sojourn time of many buffer plans of any plant, on common random numbers.
#pragma once

#include <array>
#include <functional>

#include "statistics/paired_runs.hpp"

namespace tandemq::planning {

class PlanRuns {
 public:
  // A plan has the places of each of `arcs`. The plant's own must be like them, and not lock up.
  PlanRuns(Plant plant, std::vector<int> arcs, std::uint64_t seed, int threads, const Watch& watch,
           std::optional<statistics::Kernel> kernel = {});

  // The nominal nanoseconds of so many jobs, and of the shortest run that tells plans apart.
  double cost(double jobs) const;
  double least_cost() const;

  // Each plan runs for about `cost`, and one that locks up gets a throughput of 0. Runs with
  // another `stream` are independent. Throws `OutOfTime` if the watch runs out first.
  std::vector<std::array<double, 2>> measure(std::span<const std::int64_t> plans, double cost,
                                             int stream, const Watch& watch) const;
  // The same for `count` variants of the plant that the kernel takes.
  std::vector<std::array<double, 2>> measure(std::size_t count,
                                             const std::function<Plant(std::size_t)>& variant,
                                             double cost, int stream, const Watch& watch) const;

 private:
  statistics::Stretch stretch_for(double cost) const;
  double idle_length() const;

  const Plant plant_;
  const std::vector<int> arcs_;
  const std::uint64_t seed_;
  const int threads_;
  const statistics::PairedRuns runs_;
};

}  // namespace tandemq::planning
