// Many buffer plans for one line, all on the same stored samples. It keeps only what a search
// compares, in single precision, and is about ten times faster per plan than a simulation.
//
// The line must be saturated, have two stations or more, and run in lanes with every plan, without
// scrap or clock failures. A plan is a row of N - 1 finite buffers.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "tandemq/line.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::simulation {

class Screening {
 public:
  struct Options {
    std::uint64_t seed = 1;
    std::uint64_t first_replication = 0;
    std::int64_t warmup = 0, jobs = 1;  // in each of kReplicationStep replications
    int threads = 1;                    // that draw the samples
  };

  // Draws the samples, which take 64 bytes per job and station.
  Screening(const Line& line, const Options& options, const Poll& poll = never_stop);
  ~Screening();

  // For each plan in turn, the mean time between exits and the mean time in the line.
  std::vector<double> measure(std::span<const std::int64_t> plans, int threads = 1,
                              const Poll& poll = never_stop) const;

  // How often per job the critical path runs through each buffer's blocking: the rate at which the
  // time between exits falls with that buffer's size. It costs no more than three plans.
  std::vector<double> criticality(std::span<const std::int64_t> plan,
                                  const Poll& poll = never_stop) const;

 private:
  struct Samples;
  std::unique_ptr<Samples> samples_;
};

}  // namespace tandemq::simulation
