#include "statistics/moments.hpp"

#include <cmath>

#include "model/phase_system.hpp"

namespace tandemq::statistics {
namespace {

using Moments = std::array<double, 4>;

void add_value(Moments& moments, double weight, double value) {
  for (double& moment : moments) moment += weight *= value;
}

void add_exponential(Moments& moments, double weight, double mean) {
  for (int k = 0; k < 4; ++k) moments[k] += weight *= (k + 1) * mean;
}

Moments of_weibull(double scv) {
  const auto moment = [](int order, double power) {
    return std::tgamma(1 + order * power) / std::pow(std::tgamma(1 + power), order);
  };
  double low = 0, high = 8;  // one over the shape parameter, which is 6 at an SCV of 1,000
  for (int step = 0; step < 30; ++step) {
    const double middle = (low + high) / 2;
    (moment(2, middle) > 1 + scv ? high : low) = middle;
  }
  return {1, 1 + scv, moment(3, high), moment(4, high)};
}

}  // namespace

Moments scaled_moments(const Time& time) {
  const double scv = time.scv;
  const std::vector<double>& given = time.parameters;
  Moments moments{};
  if (time.shape == Shape::kTwoMoment && scv > 1) {
    const double rare = (1 - std::sqrt((scv - 1) / (scv + 1))) / 2;
    for (const double share : {rare, 1 - rare}) add_exponential(moments, share, 0.5 / share);
  } else if (time.shape == Shape::kHyperexponential) {
    const std::size_t count = given.size() / 2;
    for (std::size_t k = 0; k < count; ++k) {
      add_exponential(moments, given[k], given[count + k] / time.mean);
    }
  } else if (time.shape == Shape::kEmpirical) {
    for (const double sample : given) {
      add_value(moments, 1.0 / double(given.size()), sample / time.mean);
    }
  } else if (time.shape == Shape::kPhaseType) {
    const PhaseSystem system(time.parameters);
    std::vector<double> remaining(system.size, 1.0);
    for (int k = 0; k < 4; ++k) {
      for (double& value : remaining) value *= (k + 1) / time.mean;
      moments[k] = system.solve(remaining);
    }
  } else if (time.shape == Shape::kLognormal) {
    moments = {1, 1 + scv, std::pow(1 + scv, 3), std::pow(1 + scv, 6)};
  } else if (time.shape == Shape::kWeibull && scv > 1) {
    moments = of_weibull(scv);
  } else {
    moments[0] = 1;
    for (int k = 1; k < 4; ++k) moments[k] = moments[k - 1] * (1 + k * scv);
  }
  return moments;
}

double phases_visited(const Time& time) {
  if (time.shape != Shape::kPhaseType) return 0;
  const PhaseSystem system(time.parameters);
  std::vector<double> rates(system.size);
  for (std::size_t i = 0; i < system.size; ++i) {
    rates[i] = -time.parameters[system.size + i * (system.size + 1)];
  }
  return system.solve(rates);
}

}  // namespace tandemq::statistics
