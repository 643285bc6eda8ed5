// Chooses the cheapest engine that meets a tolerance, and says why the others were passed over.
#pragma once

#include <vector>

#include "evaluate/engines.hpp"

namespace tandemq {

class MethodChoice {
 public:
  // Keeps a reference to the plant.
  MethodChoice(const Plant& plant, const EvaluateOptions& options, const Watch& watch)
      : problem_(plant, options), watch_(watch) {}

  Result cheapest();
  // Any unlimited buffer must be one that does not grow.
  Result without_random_numbers();

  // The answer without error, if there is one at no more than this cost.
  std::optional<Result> exactly(double budget);
  // What that costs where the budget is no limit; infinite if there is no such answer.
  double exact_cost() const;

 private:
  std::optional<Result> exactly_by(const Engine& engine, double budget);
  bool takes(const Engine& engine);
  std::optional<Result> attempt(const Engine& engine, double budget);
  std::optional<Result> windows(double states);
  void pass_over(std::string sentence);
  std::string excuses() const;
  Result explained(Result result) const;

  const Problem problem_;
  const Watch watch_;
  std::vector<std::string> passed_over_;
};

}  // namespace tandemq
