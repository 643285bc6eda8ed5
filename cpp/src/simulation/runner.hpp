// What a kernel for a series offers.
#pragma once

#include <algorithm>
#include <bit>
#include <memory>
#include <span>
#include <vector>

#include "simulation/prepared.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::simulation {

// Counts of times, in bins that are the leading bits of a float: each is at most 0.1% wide.
class TimeCounts {
 public:
  explicit TimeCounts(double scale) : scale_(scale) {}

  [[gnu::noinline]] void add(double time) {
    const int bin = std::max(0, leading_bits(float(time / scale_)) - kFirst);
    if (std::size_t(bin) >= counts_.size()) counts_.resize(bin + 1024);
    ++counts_[bin];
  }

  void add(const TimeCounts& other) {
    counts_.resize(std::max(counts_.size(), other.counts_.size()));
    for (std::size_t bin = 0; bin < other.counts_.size(); ++bin) counts_[bin] += other.counts_[bin];
  }

  void clear() { counts_.clear(); }

  Histogram histogram() const {
    Histogram out;
    for (int bin = 0; bin < int(counts_.size()); ++bin) {
      if (counts_[bin] == 0) continue;
      out.low.push_back(bin == 0 ? 0 : edge(bin));
      out.high.push_back(edge(bin + 1));
      out.count.push_back(double(counts_[bin]));
    }
    return out;
  }

 private:
  static constexpr int kDropped = 13;
  static constexpr int kFirst = std::bit_cast<int>(0x1p-16f) >> kDropped;
  static int leading_bits(float value) { return std::bit_cast<int>(value) >> kDropped; }
  double edge(int bin) const { return scale_ * std::bit_cast<float>((bin + kFirst) << kDropped); }

  double scale_;
  std::vector<std::int64_t> counts_;
};

// One or several replications.
class Runner {
 public:
  explicit Runner(const PreparedLine& line) : sojourns(line.least_work) {}
  virtual ~Runner() = default;

  virtual void advance(std::int64_t jobs, const Poll& poll) = 0;
  virtual void reset_tallies() = 0;
  virtual void append_tallies(std::vector<double>& rows) const = 0;
  virtual void append_squares(std::vector<double>& rows) const = 0;

  TimeCounts sojourns;
};

// Clocks are set back to zero after about this many jobs, which keeps their precision.
inline constexpr std::int64_t kJobsPerEpoch = 1 << 16;

// Replications `first` and on, one in each lane.
inline Owners owners_of(const Options& options, int first) {
  Owners owners{options.seed};
  for (int lane = 0; lane < kLanes; ++lane) {
    const int replication = first + lane;
    owners.replication[lane] = options.first_replication + replication / (1 + options.antithetic);
    owners.mirrored[lane] = -(options.antithetic && replication % 2);
  }
  return owners;
}

inline int stream_key(const Options& options, int station) {
  return options.stream_keys.empty() ? station : options.stream_keys[station];
}

std::unique_ptr<Runner> make_lockstep(const PreparedLine& line, const Options& options, int first);

}  // namespace tandemq::simulation
