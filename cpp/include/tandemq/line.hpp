// A production line, as the simulator and the exact solvers take it. They trust its values: the
// ranges are those of the Python classes.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace tandemq {

enum class Shape {
  kTwoMoment,  // constant, mixed Erlang or balanced hyperexponential, by its SCV
  kGamma,
  kLognormal,
  kWeibull,
  kNormal,            // cut at zero; the mean and SCV are those of what is left
  kUniform,           // parameters: low, high
  kTriangular,        // low, mode, high
  kHyperexponential,  // the probabilities, then the means
  kPhaseType,         // the initial probabilities, then the generator row by row
  kEmpirical,         // the samples
};

// The distribution of a time. `mean` and `scv` are required for every shape.
struct Time {
  double mean = 1;
  double scv = 1;
  Shape shape = Shape::kTwoMoment;
  std::vector<double> parameters = {};
};

struct Failures {
  Time up, repair;
  bool by_clock = false;  // otherwise `up` counts operating time
};

inline constexpr std::int64_t kUnlimited = std::int64_t{1} << 60;

struct Station {
  Time service;
  std::int64_t buffer = 0;  // waiting places in front; the first station's is the entry buffer
  int servers = 1;
  double scrap = 0;
  double transit = 0;
  std::optional<Failures> failures = {};
};

struct Line {
  std::vector<Station> stations;
  bool block_before_service = false;
  std::int64_t wip_limit = kUnlimited;
  std::optional<Time> arrivals = {};  // without them the first station always has work
};

}  // namespace tandemq
