// A plain series as the simulator sees it: what is known without running it, and its limits.
#pragma once

#include "model/series.hpp"

namespace tandemq::statistics {

struct SeriesModel {
  // Keeps a reference to the plant. Throws an `Error` for a line past the simulator's limits.
  SeriesModel(const Plant& series, Line as_line);

  const Plant& plant;
  Line line;
  Traffic traffic;
  std::vector<double> work;  // per job, with the repairs of failures that count operating time
  double arrival_gap = 0;
  // No job can enter sooner after another on average, for lack of a server, a place on a conveyor
  // or a card.
  double least_cycle = 0;
  double largest_scv = 0;
  // The most jobs that can move in a bunch: side by side, along a conveyor or around a loop.
  double bunch = 1;
  double job_cost = 0;           // roughly the nanoseconds that one job takes to simulate
  double replication_bytes = 0;  // roughly the memory of one replication
};

// The mean SCV of the stations' times, with their repairs.
double variability(const Line& line);

// A buffer of b places forgets its start in about b^2 jobs, divided by the variability.
double warm_up_jobs(const Line& line);

// Roughly the jobs of all replications together that this tolerance takes.
double measured_jobs(const Line& line, double tolerance);

// What a run to this tolerance is expected to cost, in nanoseconds.
double run_cost(const SeriesModel& model, double tolerance);

}  // namespace tandemq::statistics
