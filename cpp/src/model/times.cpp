#include "model/times.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "model/phase_system.hpp"
#include "model/wording.hpp"

namespace tandemq {
namespace {

using namespace range;
using Values = std::span<const double>;

const Range kShapeScv{1e-8, 1e3, "an SCV from 1e-8 to 1,000, or use tandemq.Constant"};
const Range kNormalScv{1e-8, 0.8, "an SCV from 1e-8 to 0.8, or use tandemq.Constant or Gamma"};
const Range kPhases{1, 1e6, "a whole number from 1 to 1,000,000", true};
const Range kRate{-1e100, 1e100, "a finite number"};

struct Moments {
  double mean, scv;
};

double square(double value) { return value * value; }

void check_each(const char* name, Values values, const Range& allowed) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!allowed.holds(values[i]))
      allowed.checked(name + ("[" + std::to_string(i) + "]"), values[i]);
  }
}

void check_probabilities(const char* name, Values values) {
  check_each(name, values, kProbability);
  const double sum = std::accumulate(values.begin(), values.end(), 0.0);
  if (std::abs(sum - 1) <= 1e-9) return;
  throw Error(Error::Kind::kInput,
              name + (" sums to " + general(sum, 12)) + "; give probabilities that sum to 1");
}

void require_count(bool right, Values values, const char* advice) {
  if (!right) throw refusal("the number of parameters", grouped(double(values.size())), advice);
}

void check_ascending(Values values, std::initializer_list<const char*> names) {
  require_count(values.size() == names.size(), values, "one for each end, and one for a mode");
  for (std::size_t i = 0; i < values.size(); ++i) {
    (i + 1 == values.size() ? kTime : kTimeOrZero).checked(names.begin()[i], values[i]);
    if (i > 0 && values[i] < values[i - 1]) {
      throw refusal(names.begin()[i], shown(values[i]), "at least " + general(values[i - 1]));
    }
  }
}

Moments hyperexponential(Values values) {
  const std::size_t n = values.size() / 2;
  require_count(values.size() == 2 * n && n <= kMaxPhases, values, "a mean for each probability");
  check_probabilities("probabilities", values.first(n));
  check_each("means", values.last(n), kTime);
  double mean = 0, second = 0;
  for (std::size_t i = 0; i < n; ++i) {
    mean += values[i] * values[n + i];
    second += 2 * values[i] * square(values[n + i]);
  }
  return {mean, second / square(mean) - 1};
}

Moments phase_type(Values values) {
  const auto n = std::size_t(std::sqrt(double(values.size())));
  require_count(n * (n + 1) == values.size() && n <= kMaxPhases, values,
                "a square generator with a row for each initial probability");
  check_probabilities("initial", values.first(n));
  check_each("generator", values.subspan(n), kRate);
  const PhaseSystem system(values);
  std::vector<double> remaining(n, 1);
  const double mean = system.solve(remaining);
  return {mean, 2 * system.solve(remaining) / square(mean) - 1};
}

Moments empirical(Values samples) {
  require_count(!samples.empty() && samples.size() <= kMaxSamples, samples, "1 to 1,000,000");
  check_each("samples", samples, kTimeOrZero);
  const double count = double(samples.size());
  const double mean = std::accumulate(samples.begin(), samples.end(), 0.0) / count;
  kTime.checked("the mean of samples", mean);
  if (std::ranges::min(samples) == std::ranges::max(samples)) return {samples[0], 0};
  double squares = 0;
  for (const double sample : samples) squares += square(sample - mean);
  return {mean, squares / count / square(mean)};
}

Moments moments_of(const Time& time) {
  const Values p = time.parameters;
  switch (time.shape) {
    case Shape::kTwoMoment:
      return {time.mean, time.scv};
    case Shape::kGamma:
    case Shape::kLognormal:
    case Shape::kWeibull:
      return {time.mean, kShapeScv.checked("scv", time.scv)};
    case Shape::kNormal:
      return {time.mean, kNormalScv.checked("scv", time.scv)};
    case Shape::kUniform: {
      check_ascending(p, {"low", "high"});
      const double mean = (p[0] + p[1]) / 2;
      return {mean, square((p[1] - p[0]) / mean) / 12};
    }
    case Shape::kTriangular: {
      check_ascending(p, {"low", "mode", "high"});
      const double mean = (p[0] + p[1] + p[2]) / 3;
      const double squares = square(p[2] - p[0]) + square(p[2] - p[1]) + square(p[1] - p[0]);
      return {mean, squares / 36 / square(mean)};
    }
    case Shape::kHyperexponential:
      return hyperexponential(p);
    case Shape::kPhaseType:
      return phase_type(p);
    case Shape::kEmpirical:
      return empirical(p);
  }
  throw refusal("shape", std::to_string(int(time.shape)), "one of tandemq::Shape");
}

}  // namespace

const std::vector<Distribution>& distributions() {
  constexpr Parameter mean{"mean", &kTime}, low{"low", &kTimeOrZero}, high{"high", &kTime};
  static const std::vector<Distribution> table = {
      {"TwoMoment", Shape::kTwoMoment, {mean, {"scv", &kScv}}},
      {"Constant", Shape::kTwoMoment, {mean}},
      {"Exponential", Shape::kTwoMoment, {mean}},
      {"Erlang", Shape::kTwoMoment, {mean, {"phases", &kPhases}}},
      {"Hyperexponential",
       Shape::kHyperexponential,
       {{"probabilities", &kProbability, 1, kMaxPhases}, {"means", &kTime, 1, kMaxPhases}}},
      {"PhaseType",
       Shape::kPhaseType,
       {{"initial", &kProbability, 1, kMaxPhases}, {"generator", &kRate, 2, kMaxPhases}}},
      {"Gamma", Shape::kGamma, {mean, {"scv", &kShapeScv}}},
      {"Lognormal", Shape::kLognormal, {mean, {"scv", &kShapeScv}}},
      {"Weibull", Shape::kWeibull, {mean, {"scv", &kShapeScv}}},
      {"Normal", Shape::kNormal, {mean, {"scv", &kNormalScv}}},
      {"Uniform", Shape::kUniform, {low, high}},
      {"Triangular", Shape::kTriangular, {low, {"mode", &kTimeOrZero}, high}},
      {"Empirical", Shape::kEmpirical, {{"samples", &kTimeOrZero, 1, kMaxSamples}}},
  };
  return table;
}

Time make_time(const Distribution& distribution, std::vector<double> values) {
  const std::string_view name = distribution.name;
  if (name == "Constant" || name == "Exponential") return {values[0], name == "Constant" ? 0. : 1.};
  if (name == "Erlang") return {values[0], 1 / values[1]};
  if (distribution.shape <= Shape::kNormal) return {values[0], values[1], distribution.shape};
  Time time{0, 0, distribution.shape, std::move(values)};
  const Moments moments = moments_of(time);
  time.mean = kTime.checked("mean", moments.mean);
  time.scv = kScv.checked("scv", moments.scv);
  return time;
}

void check_time(const Time& time) {
  kTime.checked("mean", time.mean);
  kScv.checked("scv", time.scv);
  const auto [mean, scv] = moments_of(time);
  constexpr double kRounding = 1e-6;
  if (!(std::abs(mean - time.mean) <= kRounding * mean)) {
    throw refusal("mean", shown(time.mean), "that of the parameters, " + shown(mean));
  }
  if (!(std::abs(scv - time.scv) <= kRounding * (1 + scv))) {
    throw refusal("scv", shown(time.scv), "that of the parameters, " + shown(scv));
  }
}

void set_mean(Time& time, double mean) {
  std::span<double> times = time.parameters;
  double factor = mean / time.mean;
  if (time.shape == Shape::kHyperexponential) times = times.last(times.size() / 2);
  if (time.shape == Shape::kPhaseType) {
    times = times.subspan(std::size_t(std::sqrt(double(times.size()))));
    factor = 1 / factor;
  }
  for (double& value : times) value *= factor;
  time.mean = mean;
}

}  // namespace tandemq
