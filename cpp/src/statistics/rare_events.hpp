// Events that a run sees too seldom for the spread of its replications to show their effect: long
// stops, the far tail of a time, and the work of a station that few jobs reach. Their effect is
// worked out from their rate and length, and stands in for the spread that is missing.
#pragma once

#include <string>
#include <vector>

#include "statistics/replications.hpp"

namespace tandemq::statistics {

struct RareEvent {
  std::string name;  // in the plural, such as "failures of station 'Saw'"
  bool tail;         // whether they are only the longest of their kind
  int source;        // events of one source are different views of the same time
  int view;
  double seen;    // the number of them that a run of this length has on average
  double enough;  // with this many, the spread of the replications can be trusted
  // The parts of the throughput and the sojourn time that they account for, and the share of the
  // jobs that they delay.
  double throughput_effect, sojourn_effect, jobs_delayed;
  double cushioned;  // the most of that part of the throughput which the buffers can make up for

  // The relative error that an effect leaves in this run.
  double error(double effect) const;
  // How many times as long the run must be for that error to be well within the tolerance.
  double growth(double effect, double tolerance) const;
};

// Those of which a run that lasted `elapsed`, in all replications together, has not seen enough.
std::vector<RareEvent> rare_events(const Plant& plant, const Estimate& estimate, double elapsed);

}  // namespace tandemq::statistics
