// The methods that `evaluate` chooses from, as rows of a table.
#pragma once

#include <optional>
#include <span>

#include "analytic/exact/refusal.hpp"
#include "model/features.hpp"
#include "statistics/watch.hpp"

namespace tandemq {

// A plant, with what every engine asks about it.
struct Problem {
  Problem(const Plant& of, const EvaluateOptions& with)
      : plant(of), options(with), features(features_of(of)), line(as_series(of)) {}

  const Plant& plant;
  const EvaluateOptions options;
  const Features features;
  const std::optional<Line> line;
};

// Costs are nominal nanoseconds, those of a fast AVX-512 core. They depend on the plant alone, so a
// choice is the same on every machine. bench/cost_model.py sets them beside measurements.
struct Cost {
  double nanoseconds;
  std::string excuse = {};  // for the result's `reason`, if the engine is passed over for its cost
};

// The cost of a closed form. It is taken whatever else there is.
inline constexpr double kClosedFormCost = 1'000'000;

struct Engine {
  std::string_view name;
  Features supports;
  // Whether the plant is of the engine's kind. If not, the `reason` does not mention the engine.
  bool (*suits)(const Problem&);
  std::optional<Refusal> (*own_refusal)(const Problem&);  // within its features; may be null
  Cost (*cost)(const Problem&);
  // `budget` is the cost that the caller allows. It sets the result's `reason`.
  Result (*run)(const Problem&, double budget, const Watch&);

  std::optional<Refusal> refusal(const Problem& problem) const;
};

// Those without error, in the order in which they are tried.
std::span<const Engine* const> exact_engines();

extern const Engine kSeriesChain, kPlantChain, kWindows, kDecomposition, kNetwork, kSimulation;

}  // namespace tandemq
