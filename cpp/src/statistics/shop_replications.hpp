// Replications of a shop, with each route's lead time and each station's queue.
#pragma once

#include <map>

#include "statistics/plant_replications.hpp"

namespace tandemq::statistics {

class ShopReplications final : public PlantReplications {
 public:
  ShopReplications(const Plant& shop, const SimulateOptions& options, int replications,
                   const Pace& pace);

  void reset() override;
  Estimate estimate(const SumTable& sums, bool use_controls) const override;
  void add_histograms(Result& result, double from) const override;
  std::vector<Column> controls(const SumTable& sums) const override;
  std::vector<Queue> queues(const SumTable& sums) const override;

 private:
  SumTable sums(const Watch& watch) override;
  void append_row(std::vector<double>& row, const sim::Tallies& tallies) const override;
  std::size_t of_queue(std::size_t node, int field) const;
  std::size_t of_route(std::size_t route, int field) const;
  void set_station(int node, Estimate& found, const SumTable& sums, const Regression& fit) const;
  void set_route(std::size_t route, Estimate& found, const SumTable& sums,
                 const Regression& fit) const;

  const Traffic traffic_;
  std::size_t queue_columns_, route_columns_;
  double pieces_per_lot_ = 0;
  std::map<double, std::vector<sim::TimeCounts>> lead_times_;  // at each reading's position
};

}  // namespace tandemq::statistics
