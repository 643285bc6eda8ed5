// Replications of any plant. They are measured over stretches of time, and every figure is counted.
#pragma once

#include "sim/simulation.hpp"
#include "statistics/plant_scales.hpp"
#include "statistics/replications.hpp"

namespace tandemq::statistics {

// What a warm-up has found out about a plant, and what its variants can share.
struct Pace {
  double job_length = 0;    // the time between two jobs that leave, good or scrapped
  double service_rate = 0;  // of all stations together
  double offset_range = 0;  // the time over which the offsets of the replications are spread
  std::vector<int> endless_arcs = {};
  std::vector<double> loads = {};  // of each station in its open time; they weigh the controls
  bool fluid = false;              // whether the jobs are treated as a flow
  // Where whole periods would take too long, the replications start spread over one instead: that
  // of the calendars, or that of the sequence of products and the stops by cycles.
  bool spreads_calendars = false, spreads_counts = false;
};

// Before any run, for one that may take these nominal nanoseconds.
Pace first_pace(const Plant& plant, int replications, bool fluid, double time_limit);

// Whether treating the jobs as a flow leaves room for this tolerance, and for the other options.
bool suits_fluid(const Plant& plant, const SimulateOptions& options);

// The nominal nanoseconds that a job takes to simulate as part of a flow.
double fluid_job_cost(const Plant& plant);

class PlantReplications final : public Replications {
 public:
  PlantReplications(const Plant& plant, const SimulateOptions& options, int replications,
                    const Pace& pace, std::vector<simulation::Start> starts = {});

  const Pace& pace() const { return pace_; }

  void reset() override;
  Estimate estimate(const SumTable& sums, bool use_controls) const override;
  void add_histograms(SimulationRecord& record) const override;
  std::vector<Column> controls(const SumTable& sums) const override;
  std::vector<Queue> queues(const SumTable& sums) const override;
  bool learn(const Estimate& estimate) override;
  bool has_left_start(double position, double elapsed, const Estimate& estimate) const override;
  double next_reading() const override { return position_ + (period_ > 0 ? period_ : job_length); }

 private:
  void advance(double position, const Poll& poll) override;
  SumTable sums(const Watch& watch) override;
  std::vector<double> times_at(double position) const;
  Column per_time(const SumTable& sums, std::size_t column) const;
  void follow_pace();
  double bunch(const std::vector<double>& rates, double job_rate) const;
  double slowest_cycle(const std::vector<double>& rates) const;
  sim::Options kernel_options(std::vector<simulation::Start> starts);
  std::vector<Column> period_controls(const SumTable& sums) const;
  void set_stations(Estimate& found, const std::vector<double>& rates) const;
  void set_products(Estimate& found, const SumTable& sums, const Regression& fit) const;

  Scales scales_;
  Pace pace_;
  int threads_ = 1;  // that the last stretch was worth
  sim::Simulation kernel_;
  // The first column of each record's tallies.
  std::vector<std::size_t> node_columns_;
  std::size_t arc_columns_, product_columns_, crew_columns_, width_;
};

}  // namespace tandemq::statistics
