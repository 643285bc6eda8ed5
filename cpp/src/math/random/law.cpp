#include "math/random/law.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>

#include "math/phase/coxian.hpp"

namespace tandemq {
namespace {

using Form = decltype(Law::form);
using Values = std::span<const double>;

// Up to here a product of uniform numbers is faster than rejection.
constexpr int kMostMultipliedPhases = 8;

std::uint32_t integers(double probability) {
  return std::uint32_t(std::min(probability * 0x1p32, 0x1p32 - 1));
}

template <class Rising>
double solve(Rising function, double target, double low, double high) {
  for (int step = 0; step < 60; ++step) {
    const double middle = (low + high) / 2;
    (function(middle) < target ? low : high) = middle;
  }
  return (low + high) / 2;
}

Form gamma(double shape, double lower_share) {
  const double scale = 1 / (shape - lower_share);
  if (shape < 1) return law::Gamma{float(shape + 1), 0, float(1 / shape), float(scale)};
  return law::Gamma{float(shape), integers(lower_share), 0, float(scale)};
}

Form hyperexponential(Values probabilities, Values means, double mean) {
  std::vector<std::pair<double, double>> sorted;
  for (std::size_t i = 0; i < means.size(); ++i) sorted.emplace_back(means[i], probabilities[i]);
  std::sort(sorted.rbegin(), sorted.rend());
  law::Hyperexponential branches;
  double first = 0;
  for (const auto& [branch_mean, probability] : sorted) {
    const double count = std::min(std::round(probability * 0x1p32), 0x1p32 - first);
    if (count == 0) continue;
    branches.push_back({std::uint32_t(first), float(1 / count), float(branch_mean / mean)});
    first += count;
  }
  return branches;
}

Form two_moment(double scv) {
  if (scv < 1e-14) return law::Constant{};  // no spread would show in single precision
  if (scv == 1) return law::Exponential{};
  if (scv > 1) {
    const double slow = balanced_slow_share(scv);
    const double probabilities[] = {slow, 1 - slow}, means[] = {0.5 / slow, 0.5 / (1 - slow)};
    return hyperexponential(probabilities, means, 1);
  }
  const auto [phases, skip_last] = fit_mixed_erlang(scv);
  if (phases > kMostMultipliedPhases) return gamma(phases, skip_last);
  return law::MixedErlang{int(phases), integers(skip_last), float(1 / (phases - skip_last))};
}

Form weibull(double scv) {
  const auto scv_at = [](double power) {
    return std::tgamma(1 + 2 * power) / std::pow(std::tgamma(1 + power), 2) - 1;
  };
  const double power = solve(scv_at, scv, 0, 10);
  return law::Weibull{float(-std::log(std::tgamma(1 + power))), float(power)};
}

Form normal(double scv) {
  const auto hazard = [](double cut) {
    return std::sqrt(2 / std::numbers::pi) * std::exp(-cut * cut / 2) /
           std::erfc(cut / std::numbers::sqrt2);
  };
  const auto scv_at = [&](double cut) {
    const double excess = hazard(cut) - cut;
    return (1 - hazard(cut) * excess) / (excess * excess);
  };
  const double cut = solve(scv_at, scv, -2 / std::sqrt(scv), 10);
  return law::Normal{float(cut), float(1 / (hazard(cut) - cut))};
}

Form triangular(double low, double mode, double high) {
  const double width = high - low;
  return law::Triangular{float(low), float(high), float((high - mode) / width),
                         float(width * (mode - low)), float(width * (high - mode))};
}

Form phase_type(Values values, double mean) {
  const int n = int(std::sqrt(double(values.size())));
  law::PhaseType walk{n, {}, {}};
  const auto add_row = [&](Values weights, int skipped, double total) {
    double sum = 0;
    for (int to = 0; to < n; ++to) {
      if (to != skipped) sum += weights[to];
      walk.cumulative.push_back(float(sum / total));
    }
  };
  for (int from = 0; from < n; ++from) {
    const Values rates = values.subspan(n + from * n, n);
    walk.stay.push_back(float(-1 / (rates[from] * mean)));
    add_row(rates, from, -rates[from]);
  }
  add_row(values.first(n), -1, 1);
  return walk;
}

Form empirical(Values samples, double mean) {
  law::Empirical sorted;
  for (const double sample : samples) sorted.push_back(float(sample / mean));
  std::sort(sorted.rbegin(), sorted.rend());
  return sorted;
}

Form form_of(const Time& time) {
  const Values p = time.parameters;
  const double mean = time.mean, scv = time.scv;
  if (scv == 0) return law::Constant{};
  switch (time.shape) {
    case Shape::kTwoMoment:
      break;
    case Shape::kGamma:
      // With a whole shape it is Erlang's, which is drawn faster.
      if (const double shape = std::round(1 / scv); shape >= 1 && std::abs(shape * scv - 1) < 1e-12)
        return two_moment(1 / shape);
      return gamma(1 / scv, 0);
    case Shape::kLognormal:
      return law::Lognormal{float(-std::log1p(scv) / 2), float(std::sqrt(std::log1p(scv)))};
    case Shape::kWeibull:
      return weibull(scv);
    case Shape::kNormal:
      return normal(scv);
    case Shape::kUniform:
      return law::Uniform{float(p[1] / mean), float((p[1] - p[0]) / mean)};
    case Shape::kTriangular:
      return triangular(p[0] / mean, p[1] / mean, p[2] / mean);
    case Shape::kHyperexponential:
      return hyperexponential(p.first(p.size() / 2), p.last(p.size() / 2), mean);
    case Shape::kPhaseType:
      return phase_type(p, mean);
    case Shape::kEmpirical:
      return empirical(p, mean);
  }
  return two_moment(scv);
}

}  // namespace

Law::Law(const Time& time) : mean(time.mean), scv(time.scv), form(form_of(time)) {}

}  // namespace tandemq
