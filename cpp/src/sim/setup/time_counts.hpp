#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "tandemq/simulation.hpp"

namespace tandemq::sim {

// Counts of times, in bins that are the leading bits of a float. Ten bits make each at most 0.1%
// wide.
class TimeCounts {
 public:
  explicit TimeCounts(double scale, int bits = 10) : scale_(scale), dropped_(23 - bits) {}

  [[gnu::noinline]] void add(double time, int weight = 1) {
    at(std::max(leading_bits(float(time / scale_)), leading_bits(kSmallest))) += weight;
    least_ = std::min(least_, time), most_ = std::max(most_, time);
  }

  // With a sign of -1, takes out those of an earlier moment.
  void add(const TimeCounts& other, int sign = 1) {
    for (int k = 0; k < int(other.counts_.size()); ++k)
      at(other.first_ + k) += sign * other.counts_[k];
    least_ = std::min(least_, other.least_), most_ = std::max(most_, other.most_);
  }

  void clear() { *this = TimeCounts(scale_, 23 - dropped_); }

  double clamp(double time) const { return std::max(std::min(time, most_), least_); }

  simulation::Histogram histogram() const {
    simulation::Histogram out;
    for (int bin = first_; bin < first_ + int(counts_.size()); ++bin) {
      if (counts_[bin - first_] == 0) continue;
      out.low.push_back(bin == leading_bits(kSmallest) ? 0 : edge(bin));
      out.high.push_back(edge(bin + 1));
      out.count.push_back(double(counts_[bin - first_]));
    }
    return out;
  }

 private:
  static constexpr float kSmallest = 0x1p-16f;
  int leading_bits(float value) const { return std::bit_cast<int>(value) >> dropped_; }
  double edge(int bin) const { return scale_ * std::bit_cast<float>(bin << dropped_); }

  std::int64_t& at(int bin) {
    if (counts_.empty()) first_ = bin;
    if (bin < first_) counts_.insert(counts_.begin(), std::exchange(first_, bin) - bin, 0);
    if (std::size_t(bin - first_) >= counts_.size()) counts_.resize(bin - first_ + 1);
    return counts_[bin - first_];
  }

  double scale_;
  int dropped_, first_ = 0;
  std::vector<std::int64_t> counts_;  // from the bin `first_` on
  double least_ = INFINITY, most_ = 0;
};

}  // namespace tandemq::sim
