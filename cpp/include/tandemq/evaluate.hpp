// The whole answer for a plant: choice of method, warm-up, stopping rule and intervals. The plant
// must have passed `validate`. Options are those of the Python calls of the same names.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>

#include "tandemq/error.hpp"
#include "tandemq/plant.hpp"
#include "tandemq/poll.hpp"
#include "tandemq/result.hpp"

namespace tandemq {

inline constexpr double kDefaultTolerance = 0.005;

// How the caller bounds and follows a long call. Both functions run on the caller's thread alone,
// and either may throw to stop the call.
struct Control {
  double time_limit = std::numeric_limits<double>::infinity();  // seconds
  // Where this call is a part of a larger one, the limit that the user gave. Choices of method
  // follow it, so that they do not depend on the clock.
  std::optional<double> whole_time_limit = {};
  std::function<void(const std::string& stage, double done)> progress = {};
  Poll poll = never_stop;
};

struct EvaluateOptions {
  double tolerance = kDefaultTolerance;
  bool deterministic = false;
  std::uint64_t seed = 1;
  int threads = 1;
};

struct SimulateOptions {
  // With neither of these the run lasts until the time limit, or else to the default tolerance.
  std::optional<std::int64_t> jobs = {};
  std::optional<double> tolerance = {};
  std::uint64_t seed = 1;
  int threads = 1;
  std::optional<int> replications = {};
  std::optional<std::int64_t> warmup = {};
  bool antithetic = false;
  bool control_variates = true;
  bool sojourn_distribution = false;
  bool buffer_histograms = false;
};

Result evaluate(const Plant& plant, const EvaluateOptions& options = {},
                const Control& control = {});

Result simulate(const Plant& plant, const SimulateOptions& options = {},
                const Control& control = {});

Result solve_exact(const Plant& plant, std::int64_t max_states = 2'000'000,
                   const Control& control = {});

}  // namespace tandemq
