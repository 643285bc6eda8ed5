// Replications of any plant. They are measured over stretches of time, and every figure is counted.
#pragma once

#include "sim/fluid/fluid.hpp"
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
  double piece_length = 0;         // in a flow, the time between two of its smallest lots
  // Where whole periods would take too long, the replications start spread over one instead: that
  // of the calendars, or that of the sequence of products and the stops by cycles.
  bool spreads_calendars = false, spreads_counts = false;
};

// Before any run, for one that may take these nominal nanoseconds.
Pace first_pace(const Plant& plant, int replications, bool fluid, double time_limit);

// Whether treating the jobs as a flow leaves room for this tolerance, and for the other options.
bool suits_fluid(const Plant& plant, const SimulateOptions& options);

// The nominal nanoseconds that a flow's smallest lot takes to simulate.
double fluid_piece_cost(const sim::Flow& flow);

class PlantReplications : public Replications {
 public:
  PlantReplications(const Plant& plant, const SimulateOptions& options, int replications,
                    const Pace& pace, std::vector<simulation::Start> starts = {});

  const Pace& pace() const { return pace_; }

  void reset() override;
  Estimate estimate(const SumTable& sums, bool use_controls) const override;
  void add_histograms(Result& result, double from) const override;
  std::vector<Column> controls(const SumTable& sums) const override;
  std::vector<Queue> queues(const SumTable& sums) const override;
  bool learn(const Estimate& estimate) override;
  bool has_left_start(double position, double elapsed, const Estimate& estimate) const override;
  double next_reading() const override { return position_ + (period_ > 0 ? period_ : job_length); }

 protected:
  SumTable sums(const Watch& watch) override;
  virtual void append_row(std::vector<double>& row, const sim::Tallies& tallies) const;
  Regression regression(const SumTable& sums, bool use_controls) const;
  Estimate estimate_by(const Regression& fit, const SumTable& sums) const;
  Column per_time(const SumTable& sums, std::size_t column) const;
  // The time that chance has given a station beyond its means, per time: in its work, and in its
  // stops.
  Column work_excess(const SumTable& sums, std::size_t node) const;
  Column stop_excess(const SumTable& sums, std::size_t node) const;
  // As shares of its open time.
  Column waits(const SumTable& sums, int node, sim::State state) const;
  std::vector<Column> period_controls(const SumTable& sums) const;

  Scales scales_;
  Pace pace_;
  sim::Simulation kernel_;
  std::size_t width_;

 private:
  void advance(double position, const Poll& poll) override;
  std::vector<double> times_at(double position) const;
  void follow_pace();
  double bunch(const std::vector<double>& rates, double job_rate) const;
  double slowest_cycle(const std::vector<double>& rates) const;
  sim::Options kernel_options(std::vector<simulation::Start> starts);
  void set_stations(Estimate& found, const std::vector<double>& rates) const;
  void set_products(Estimate& found, const SumTable& sums, const Regression& fit) const;

  int threads_ = 1;  // that the last stretch was worth
  double halt_cycle_ = 0;
  std::optional<sim::Flow> flow_;
  // The first column of each record's tallies.
  std::vector<std::size_t> node_columns_;
  std::size_t arc_columns_, product_columns_, crew_columns_;
};

// The replications that suit the plant.
std::unique_ptr<PlantReplications> replicate(const Plant& plant, const SimulateOptions& options,
                                             int replications, const Pace& pace,
                                             std::vector<simulation::Start> starts = {});

}  // namespace tandemq::statistics
