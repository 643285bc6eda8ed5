// A distribution in the form that its sampler needs, scaled to a mean of 1.
#pragma once

#include <cstdint>
#include <variant>
#include <vector>

#include "tandemq/line.hpp"

namespace tandemq {
namespace law {

struct Constant {};
struct Exponential {};

// `phases` exponential times, the last of which is skipped with some probability.
struct MixedErlang {
  int phases;
  std::uint32_t skip_below;
  float scale;
};

// A gamma distribution whose shape is one less with some probability. A shape below 1 is raised by
// 1, and the sample multiplied by a uniform number to the `power`.
struct Gamma {
  float shape;
  std::uint32_t lower_below;
  float power;
  float scale;
};

struct Lognormal {
  float location, spread;
};

struct Weibull {
  float log_scale, power;
};

// The excess of a standard normal number over `cut`.
struct Normal {
  float cut, scale;
};

struct Uniform {
  float high, width;
};

struct Triangular {
  float low, high, falling_share, rising_area, falling_area;
};

// Slowest branch first. A branch owns the random integers from `first` on.
struct Branch {
  std::uint32_t first;
  float per_integer, mean;
};
using Hyperexponential = std::vector<Branch>;

struct PhaseType {
  int phases;
  std::vector<float> stay;        // mean time in each phase
  std::vector<float> cumulative;  // a row of jump probabilities per phase, then the initial ones
};

using Empirical = std::vector<float>;  // longest first

}  // namespace law

struct Law {
  explicit Law(const Time& time);

  double mean, scv;
  std::variant<law::Constant, law::Exponential, law::MixedErlang, law::Gamma, law::Lognormal,
               law::Weibull, law::Normal, law::Uniform, law::Triangular, law::Hyperexponential,
               law::PhaseType, law::Empirical>
      form;
};

}  // namespace tandemq
