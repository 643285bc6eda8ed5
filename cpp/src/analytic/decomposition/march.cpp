#include "analytic/decomposition/march.hpp"

#include <algorithm>
#include <cmath>

namespace tandemq::decomposition {
namespace {

constexpr int kRoundTrips = 3, kSteps = 4;
// In log throughput: near enough to the goal, and so far short of it as to be the bottleneck.
constexpr double kNear = 2e-3, kShort = 0.01;
// At the fixed point corrections are small, and one that has little effect only does harm.
constexpr double kMostCorrection = 0.1, kLeastSlope = 0.25;

class March {
 public:
  March(Coupling& coupling, Columns x, int bottleneck)
      : coupling_(coupling), x_(x), bottleneck_(bottleneck) {}

  void visit_bottleneck() {
    coupling_.solve(bottleneck_, x_);
    goal_ = coupling_.log_throughput(bottleneck_);
  }

  void downstream(int first) {
    for (int i = first; i < coupling_.subsystems(); ++i) {
      coupling_.hear_upstream(i, x_);
      visit(i);
    }
  }

  void upstream(int first) {
    for (int i = first; i >= 0; --i) {
      coupling_.hear_downstream(i, x_);
      visit(i);
    }
  }

 private:
  // Slows a starved subsystem through its arrivals, and a blocked one through its clocks.
  void slow_down(int i, double amount) {
    if (i > bottleneck_) {
      x_(kCorrection, i) += amount;
    } else {
      x_(kCorrection, i + 1) -= amount;
      x_(kBlockedMean, i) += amount;
      x_(kFullMean, i) += amount;
    }
    coupling_.solve(i, x_);
  }

  void visit(int i) {
    if (i == bottleneck_) return visit_bottleneck();
    coupling_.solve(i, x_);
    double excess = coupling_.log_throughput(i) - goal_, slope = 1, total = 0;
    for (int step = 0; step < kSteps && std::abs(excess) > kNear; ++step) {
      if (slope < kLeastSlope && excess < 0) break;
      const double now = i > bottleneck_ ? x_(kCorrection, i) : -x_(kCorrection, i + 1);
      const double amount = std::clamp(excess / std::max(slope, kLeastSlope),
                                       -kMostCorrection - now, kMostCorrection - now);
      if (std::abs(amount) < 1e-6) break;
      slow_down(i, amount);
      total += amount;
      slope = (excess - (coupling_.log_throughput(i) - goal_)) / amount;
      excess = coupling_.log_throughput(i) - goal_;
    }
    if (excess >= -kShort) return;
    slow_down(i, -total);
    bottleneck_ = i;
    goal_ = coupling_.log_throughput(i);
  }

  Coupling& coupling_;
  Columns x_;
  int bottleneck_;
  double goal_ = 0;
};

}  // namespace

void march(Coupling& coupling, Columns x, int bottleneck) {
  March march(coupling, x, bottleneck);
  march.visit_bottleneck();
  march.downstream(bottleneck + 1);
  for (int trip = 0; trip < kRoundTrips; ++trip) {
    march.upstream(coupling.subsystems() - 1);
    march.downstream(0);
  }
}

}  // namespace tandemq::decomposition
