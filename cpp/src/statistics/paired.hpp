// Variants of a plant on common random numbers, so that the noise cancels in their differences.
#pragma once

#include <functional>
#include <span>

#include "statistics/measurement.hpp"

namespace tandemq::statistics {

enum class Figure { kThroughput, kSojourn, kTardiness, kOnTime };

Noisy noisy(const Measurement& found, Figure figure);

struct Difference {
  double value, error;  // the error is a 95% half-width
};

Difference difference(const Noisy& variant, const Noisy& base);
Difference difference(const Measurement& variant, const Measurement& base, Figure figure);

// Calls `work(variant, threads, watch)` for each variant. The threads go to the variants if there
// are enough of them, and else to each variant's own run.
using VariantWork = std::function<void(std::size_t, int, const Watch&)>;
void for_each_variant(std::size_t count, int threads, const Watch& watch, const VariantWork& work);

struct PairedOptions {
  std::optional<std::int64_t> jobs = {};  // of each variant, in place of a goal for the errors
  std::uint64_t seed = 1;
  int threads = 1;
  double most_nanoseconds = kMostNanoseconds;  // of nominal work, for all variants together
  std::vector<int> slowest_to_settle = {0};    // the variants whose warm-up serves for all
  // Whether the plants are known not to lock up, and only their throughputs are wanted.
  bool throughput_only = false;
  std::optional<double> tolerance = {};  // roughly what `Excess` asks for
  bool alike = false;  // whether they differ so little that the base's warm-up serves for all
};

// How many times too large the errors still are.
using Excess = std::function<double(const std::vector<Measurement>&)>;

// Runs the plants for `options.jobs`, or else ever longer until `excess` is at most 1. A series
// among them must have no queue that grows without bound.
std::vector<Measurement> run_paired(std::span<const Plant* const> plants,
                                    const PairedOptions& options, const Excess& excess,
                                    const Watch& watch);

}  // namespace tandemq::statistics
