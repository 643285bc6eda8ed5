#pragma once

#include "statistics/series_model.hpp"
#include "statistics/warm_up.hpp"

namespace tandemq::statistics {

// More replications feed more threads, but each pays for a warm-up. `size` is roughly the number of
// places that each of them has to keep.
int replication_count(const SimulateOptions& options, double size);
double size_of(const Plant& plant);

// For a series that `runs_in_lanes`. Keeps a reference to the model.
WarmUpSearch series_search(const SeriesModel& model, const SimulateOptions& options,
                           int replications, double means);

// One simulation from warm-up to result, of a series in which no queue grows without bound.
Result run_series(const SeriesModel& model, const SimulateOptions& options, const Watch& watch);

}  // namespace tandemq::statistics
