#pragma once

#include <algorithm>
#include <bit>

#include "tandemq/simulation.hpp"

namespace tandemq::sim {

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

  simulation::Histogram histogram() const {
    simulation::Histogram out;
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

}  // namespace tandemq::sim
