// Many buffer plans for one line, all on the same samples. It keeps only what a search compares, in
// single precision, and is about ten times faster per plan than a simulation.
//
// The line must be saturated and run in lanes with every plan, without scrap or clock failures.
#pragma once

#include <cstdint>
#include <span>

#include "tandemq/line.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::simulation {

struct Screening {
  std::uint64_t seed = 1;
  std::uint64_t first_replication = 0;
  std::int64_t warmup = 0, jobs = 1;  // in each of kReplicationStep replications
};

// `plans` has a row of N - 1 finite buffers for each entry of `cycle` and `sojourn`, which receive
// the mean time between exits and the mean time in the line.
void screen_buffers(const Line& line, std::span<const std::int64_t> plans,
                    const Screening& screening, std::span<double> cycle, std::span<double> sojourn,
                    int threads = 1, const Poll& poll = never_stop);

}  // namespace tandemq::simulation
