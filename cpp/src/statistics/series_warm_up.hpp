// Finds how long a series takes to forget its start.
//
// Twin replications share their random numbers. One starts empty. In the other each station is held
// back until the buffer in front of it has filled. The recursions are monotone, so the long-run
// state lies between the two, and once their sojourn times agree the start is forgotten.
#pragma once

#include "statistics/replications.hpp"
#include "statistics/series_model.hpp"

namespace tandemq::statistics {

// `least_budget` is a number of jobs that the search may take, however costly they are.
WarmUp find_warm_up(const SeriesModel& model, std::uint64_t seed, double least_budget,
                    const Watch& watch);

// The warm-up that is left when a run had time for only `length` jobs of it.
WarmUp cut_to(const SeriesModel& model, const WarmUp& wanted, double length);

}  // namespace tandemq::statistics
