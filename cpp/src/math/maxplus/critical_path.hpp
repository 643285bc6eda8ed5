// Perturbation analysis of a plant whose times follow a max-plus recursion (Krivulin 1994).
//
// The time of the last exit is the length of the longest path through the services before it. So
// its derivative by a station's mean time is that station's part of the path, over that mean.
#pragma once

#include <cstdint>
#include <vector>

#include "model/features.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::maxplus {

// Whether no count depends on a time, so that the path's derivative is that of the long-run rate.
bool has_critical_path(const Plant& plant);

struct PathRun {
  // The jobs that each replication measures, and those that it runs before and after them. The path
  // needs the first to forget the empty start, and the second to forget where it ends.
  std::int64_t jobs = 0, margin = 0;
  std::int64_t first_replication = 0;
  int replications = 32;  // a multiple of 16
  std::uint64_t seed = 1;
  int threads = 1;
};

// The most jobs of a replication, with its margins, whose choices fit into memory.
std::int64_t longest_path(const Plant& plant);

// For each replication and each station in turn, its time on the path per measured job.
std::vector<double> critical_times(const Plant& plant, const PathRun& run, const Poll& poll);

}  // namespace tandemq::maxplus
