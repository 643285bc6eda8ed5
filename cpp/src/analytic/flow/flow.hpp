// Flow decomposition, for automatic lines: steady cycles, stops, and buffers that cover them. Each
// buffer is a two-machine fluid line. Its machines are down by their own station's stops, and by
// those of any other station that starves or blocks them.
#pragma once

#include <functional>

#include "analytic/exact/refusal.hpp"
#include "analytic/flow/figures.hpp"
#include "model/features.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::flow {

inline constexpr std::string_view kName = "flow decomposition";
inline constexpr Features kSupported = feature::kBreakdowns | feature::kSeveralStops |
                                       feature::kCycleStops | feature::kLinks | feature::kAssembly;

// Of a plant with no other features than those above.
std::optional<Refusal> refusal(const Plant& plant);

// Why the method is not enough by itself for this plant, if it is not.
std::optional<Refusal> misfit(const Plant& plant);

struct Options {
  double max_residual = 1e-9;
  int max_sweeps = 1000;
  std::function<void(double throughput, double residual)> observe = {};  // after each sweep
  std::function<bool()> is_out_of_time = [] { return false; };           // asked after each sweep
};

// An unlimited buffer of a series must be one that does not grow.
Figures solve(const Plant& plant, const Options& options, const Poll& poll);

// The same as a result.
Result decompose(const Plant& plant, const Options& options, const Poll& poll);

}  // namespace tandemq::flow
