// Replications of a plain series. What follows from the time between jobs is computed from it, so
// the figures of a result agree with each other to the last digit.
#pragma once

#include "statistics/replications.hpp"
#include "statistics/series_model.hpp"
#include "tandemq/simulation.hpp"

namespace tandemq::statistics {

inline std::size_t station_column(std::size_t station, simulation::StationTally tally) {
  return simulation::kLineTallies + simulation::kStationTallies * station + tally;
}

// The jobs over which the offsets of the replications are spread.
inline double offset_range(const SeriesModel& model) {
  return model.bunch > 1 ? std::ceil(4 * model.bunch) : 0;
}

// Of all replications together, below which the spread of their means says little.
inline double least_jobs(const SeriesModel& model) {
  return std::max(300 * (1 + model.largest_scv), 4096 / model.traffic.survival);
}

simulation::Options kernel_options(const SimulateOptions& options, int replications = 32);

// Sets all that follows from the tallies per job, the mean time between jobs and `result.sojourn`.
void set_figures(Result& result, const SeriesModel& model, const std::vector<double>& per_job,
                 double cycle);

class SeriesReplications final : public Replications {
 public:
  // The loads of `guide` weigh the control variates, so that variants of a line can have the same.
  SeriesReplications(const SeriesModel& model, const SimulateOptions& options,
                     const simulation::Options& kernel, double offset_range,
                     const SeriesModel* guide = nullptr);

  void reset() override;
  Estimate estimate(const SumTable& sums, bool use_controls) const override;
  void add_histograms(Result& result, double from) const override;
  std::vector<Column> controls(const SumTable& sums) const override;
  std::vector<Queue> queues(const SumTable& sums) const override;
  double next_reading() const override { return position_ + (offsets_.empty() ? 1 : 0); }

 private:
  void advance(double position, const Poll& poll) override;
  SumTable sums(const Watch& watch) override;
  std::vector<Column> excess_squares(const SumTable& sums, const Column& jobs) const;

  const SeriesModel &model_, &guide_;
  simulation::Simulation kernel_;
  std::vector<std::pair<double, int>> offsets_;  // rising, each with its replication
  double reset_at_ = 0;
};

}  // namespace tandemq::statistics
