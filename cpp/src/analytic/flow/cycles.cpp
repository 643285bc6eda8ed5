#include "analytic/flow/cycles.hpp"

#include <algorithm>
#include <cmath>

#include "math/phase/coxian.hpp"
#include "math/random/law.hpp"
#include "model/phase_system.hpp"

namespace tandemq::flow {
namespace {

// E exp(-s X), for the time X in units of its mean.
double laplace(const Time& time, double s) {
  const std::vector<double>& p = time.parameters;
  double sum = 0, weights = 0;
  const auto add = [&](double weight, double value) { sum += weight * value, weights += weight; };
  if (time.shape == Shape::kTwoMoment) {
    const double slow = balanced_slow_share(time.scv);
    for (const double share : {slow, 1 - slow}) add(share, 1 / (1 + s / (2 * share)));
  } else if (time.shape == Shape::kHyperexponential) {
    for (std::size_t k = 0, n = p.size() / 2; k < n; ++k) {
      add(p[k], 1 / (1 + s * p[n + k] / time.mean));
    }
  } else if (time.shape == Shape::kLognormal) {
    const double variance = std::log1p(time.scv);
    for (double z = -8; z <= 8; z += 0.125) {
      add(std::exp(-z * z / 2), std::exp(-s * std::exp(z * std::sqrt(variance) - variance / 2)));
    }
  } else if (time.shape == Shape::kWeibull) {
    const double power = std::get<law::Weibull>(Law(time).form).power;
    for (double y = -30; y <= 4; y += 0.125) {  // the logarithm of an exponential time
      add(std::exp(y - std::exp(y)), std::exp(-s * std::exp(power * y) / std::tgamma(1 + power)));
    }
  } else if (time.shape == Shape::kPhaseType) {
    std::vector<double> shifted = p, ones(std::size_t(std::sqrt(double(p.size()))), 1);
    for (std::size_t k = 0, n = ones.size(); k < n; ++k) shifted[n + k * n + k] -= s / time.mean;
    return 1 - s / time.mean * PhaseSystem(shifted).solve(ones);
  } else {
    for (const double sample : p) add(1, std::exp(-s * sample / time.mean));
  }
  return sum / weights;
}

// Stops that take `share` of a cycle have the length scv / (2 share), and then
// log E exp(-s X) = -s + s^2 scv / (2 (1 + s length)). This is that solved for the share.
double share_by_transform(double log_transform, double scv, double s) {
  const double length = (s * s * scv / (2 * (s + log_transform)) - 1) / s;
  return length > scv / 2 ? scv / (2 * length) : 1;
}

}  // namespace

bool is_like_gamma(const Time& cycle) {
  constexpr double kSteady = 1e-3;  // below this SCV the shape has no say
  using enum Shape;
  if (cycle.shape == kTwoMoment) return cycle.scv <= 1;
  return cycle.scv < kSteady || cycle.shape == kGamma || cycle.shape == kNormal ||
         cycle.shape == kUniform || cycle.shape == kTriangular;
}

// Stops that take three quarters of the cycle give it the skewness of a gamma distribution. A long
// tail makes them rarer and longer. In a steady cycle they take a few standard deviations, so that
// they are many and act like a diffusion.
Mode cycle_mode(const Time& cycle, double places) {
  constexpr double kDeviations = 2.5;
  const double scv = cycle.scv;
  double most = 0.75;
  if (!is_like_gamma(cycle)) {
    const double s = 2 / (4 + std::min(places, 100.0));  // large buffers feel the far tail
    const double own = share_by_transform(std::log(laplace(cycle, s)), scv, s);
    const double ratio = own / share_by_transform(-std::log1p(s * scv) / scv, scv, s);
    // A fluid overrates the shape of a cycle that varies little.
    most = std::min(most * std::pow(ratio, scv / (scv + 0.6)), 0.95);
  }
  const double share = most * std::tanh(kDeviations * std::sqrt(scv) / most);
  return {share * cycle.mean, share > 0 ? scv * cycle.mean / (2 * share) : 0};
}

// Two equal stations without a buffer lose 0.35 (exponential) to 0.4 (normal) standard deviations
// of the difference of their times. A diffusion loses that much between walls that are 1.25 to 1.4
// of them apart. The brief stops overshoot each wall by their length, which is part of that width.
double margin(const Time& one, const Time& other) {
  constexpr double kWidth = 1.35;
  // Beyond that of an exponential time, variance comes from long cycles, which are stops indeed.
  const auto of_body = [](const Time& time) {
    const double scv = std::min(time.scv, 1.0), length = cycle_mode({time.mean, scv}, 0).length;
    return std::pair(time.mean * std::sqrt(scv), length / std::cbrt(std::max(time.scv, 1.0)));
  };
  const auto [deviation, length] = of_body(one);
  const auto [other_deviation, other_length] = of_body(other);
  const double time = kWidth * std::hypot(deviation, other_deviation) - length - other_length;
  return std::max(time, 0.0) / (2 * std::max(one.mean, other.mean));
}

}  // namespace tandemq::flow
