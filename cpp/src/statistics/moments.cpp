#include "statistics/moments.hpp"

#include <cmath>
#include <numeric>
#include <span>

namespace tandemq::statistics {
namespace {

using Moments = std::array<double, 4>;

// Solves -generator x = b. The matrix is diagonally dominant, so it needs no pivoting.
class PhaseSystem {
 public:
  explicit PhaseSystem(const Time& time)
      : size(std::size_t(std::sqrt(double(time.parameters.size())))),
        initial_(time.parameters.data(), size),
        factors_(time.parameters.begin() + size, time.parameters.end()) {
    for (std::size_t k = 0; k < size; ++k) {
      for (std::size_t i = k + 1; i < size; ++i) {
        const double factor = at(i, k) /= at(k, k);
        for (std::size_t j = k + 1; j < size; ++j) at(i, j) -= factor * at(k, j);
      }
    }
  }

  // Replaces b by x, and returns its mean over the initial phases.
  double solve(std::vector<double>& b) {
    for (std::size_t i = 0; i < size; ++i) {
      b[i] = -b[i];
      for (std::size_t j = 0; j < i; ++j) b[i] -= at(i, j) * b[j];
    }
    for (std::size_t i = size; i-- > 0;) {
      for (std::size_t j = i + 1; j < size; ++j) b[i] -= at(i, j) * b[j];
      b[i] /= at(i, i);
    }
    return std::inner_product(initial_.begin(), initial_.end(), b.begin(), 0.0);
  }

  const std::size_t size;

 private:
  double& at(std::size_t i, std::size_t j) { return factors_[i * size + j]; }

  std::span<const double> initial_;
  std::vector<double> factors_;
};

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
    PhaseSystem system(time);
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
  PhaseSystem system(time);
  std::vector<double> rates(system.size);
  for (std::size_t i = 0; i < system.size; ++i) {
    rates[i] = -time.parameters[system.size + i * (system.size + 1)];
  }
  return system.solve(rates);
}

}  // namespace tandemq::statistics
