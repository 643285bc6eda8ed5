// Whether the buffers of a run have forgotten their start, and what they may still hide if not.
//
// A buffer between nearly equal rates is a reflected Brownian motion. Until it has met its empty or
// its full end many times, its level spreads over the replications as freely as the flows in and
// out do: the variance of its mean over a stretch T is 0.4 s T or more, where s is the variance
// that these flows add per time. Afterwards that variance falls like (r / T)^2 s T, where r is its
// relaxation time. So the ratio of the two tells r / T, whether or not the mean is seen to move.
#pragma once

#include "statistics/replications.hpp"

namespace tandemq::statistics {

// A start that fades as one over the root of time leaves a bias of six times the difference between
// the halves of a run that is as long as its warm-up. Most starts fade faster.
constexpr double kBiasPerDrift = 6;

// A flag for each of `Replications::queues`.
using QueueSet = std::vector<bool>;

struct Unsettled {
  QueueSet queues = {};        // empty if there is none
  double most_gap = INFINITY;  // of the sojourn time, where its drift sets a limit
};

class Relaxation {
 public:
  // Keeps references to the run and to the estimate, which is that of these sums.
  Relaxation(const Replications& run, const SumTable& sums, const Estimate& estimate);

  // The queues that have not settled, given those of the stretch before.
  Unsettled unsettled(const std::vector<Queue>& before) const;
  // From this stretch alone, and with the benefit of the doubt.
  QueueSet plainly_unsettled() const;

  // How far the long-run figures can lie from those of this stretch, relative to them.
  double sojourn_gap(const QueueSet& unsettled) const;
  double throughput_gap(const QueueSet& unsettled) const;

  // Starts in which each limited buffer holds a draw from its long-run law as a Brownian motion.
  // `fit` corrects the rates for chance.
  std::vector<simulation::Start> likely_starts(const QueueSet& unsettled,
                                               const Regression& fit) const;

  const std::vector<Queue>& queues() const { return queues_; }

 private:
  double flow(std::size_t queue) const;
  double room(std::size_t queue) const;
  int target(std::size_t queue) const;
  bool holds_carriers(std::size_t queue) const;
  Column total_level(const std::vector<Queue>& queues) const;
  std::vector<double> drifts(const QueueSet& unsettled, const Regression& fit) const;

  const Replications& run_;
  const Plant& plant_;
  const Estimate& estimate_;
  std::vector<Queue> queues_;
  double elapsed_, jobs_;  // of a replication
  // For each queue and last for their total: s T, the variance of a free level at the stretch's
  // end.
  std::vector<double> free_variance_;
};

}  // namespace tandemq::statistics
