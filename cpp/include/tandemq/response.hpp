// The time from a Poisson arrival to an event in a line of constant service times.
//
// It is W = max_k (D_k - T_k), where T_k is a sum of k interarrival times and D_k is the time of
// the event for job k if all jobs arrive at time 0 (Lee and Seo 2015). D_k is a maximum of straight
// lines in k.
#pragma once

#include <span>
#include <vector>

#include "tandemq/poll.hpp"

namespace tandemq::response {

struct Ray {
  double offset, slope;
};

class Delay {
 public:
  static constexpr int kMaxMoment = 10;
  static constexpr int kMaxTransient = 30000;

  // Requires rate * slope < 1. Throws std::length_error if the steepest ray takes over after more
  // than kMaxTransient jobs and still matters.
  Delay(double rate, std::span<const Ray> rays, const Poll& poll = never_stop);

  double moment(int order) const;
  double tail(double x) const;         // P(W > x)
  double quantile(double risk) const;  // the least x with P(W > x) <= risk

 private:
  // P(J >= u) for u = 0, 1, ..., which goes on as a geometric sequence.
  struct Tail {
    std::vector<double> head;
    double decay = 0;  // the logarithm of the ratio
    double operator()(double u) const;
  };

  void solve_steady(double load);
  void solve_transient(const Poll& poll);

  double rate_, slope_ = 0;
  std::vector<double> times_;  // D_0 to D_xi; from there on it grows by `slope_`
  Tail steady_, first_;        // of J_xi and J_0
  std::vector<double> bands_;  // for each k < xi, P(J_k >= k - i) for the first few i
};

}  // namespace tandemq::response
