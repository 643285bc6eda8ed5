#include "evaluate/choice.hpp"

#include <algorithm>

#include "analytic/exact/windows.hpp"
#include "model/wording.hpp"

namespace tandemq {
namespace {

using analytic::kWindowStateCost;

// An answer without error is worth waiting a little longer for.
constexpr double kWorthOfExactness = 1.5;
constexpr double kMostCost = 1e12;  // a quarter of an hour

bool meets(const Result& result, double tolerance) {
  return result.throughput_error && *result.throughput_error <= tolerance * result.throughput;
}

std::string sentence(std::string_view cause) {
  std::string text(cause);
  if ('a' <= text[0] && text[0] <= 'z') text[0] += 'A' - 'a';
  return text + '.';
}

std::string_view without_advice(std::string_view message) {
  return message.substr(0, message.rfind("; "));
}

}  // namespace

Result MethodChoice::cheapest() {
  // Where nothing else can meet a time limit, a simulation can at least be cut short.
  const double affordable =
      std::min(kSimulation.cost(problem_).nanoseconds, 0.5e9 * watch_.asked());
  if (auto result = exactly(kWorthOfExactness * affordable)) return std::move(*result);
  // Windows tell their error only afterwards, so they get a quarter of what simulation would cost.
  const double states = std::min(affordable / (4 * kWindowStateCost), 1e6);
  const double tolerance = problem_.options.tolerance;
  if (tolerance > 4 * analytic::kLeastWindowError && states > 3000) {
    if (auto result = windows(states)) {
      if (meets(*result, tolerance / 2)) return explained(std::move(*result));
      pass_over("Windows were not accurate enough.");
    }
  }
  require(kSimulation.refusal(problem_));
  return explained(kSimulation.run(problem_, INFINITY, watch_));
}

Result MethodChoice::without_random_numbers() {
  const double tolerance = problem_.options.tolerance;
  const double strictness = std::max(std::pow(kDefaultTolerance / tolerance, 2), 1.0);
  const double states =
      std::min(analytic::kDefaultWindowStates * strictness, double(analytic::kMaxStates));
  if (auto result = exactly(5 * states * kWindowStateCost)) return std::move(*result);
  if (auto result = windows(states)) {
    if (result->converged && !meets(*result, tolerance)) {
      result->warnings.push_back("The estimated error is above the tolerance of " +
                                 general(100 * tolerance) + "%.");
    }
    return explained(std::move(*result));
  }
  for (const Engine* chain : {&kSeriesChain, &kPlantChain}) {
    if (auto result = exactly_by(*chain, INFINITY)) return std::move(*result);
  }
  for (const Engine* engine : {&kDecomposition, &kNetwork}) {
    if (auto result = takes(*engine) ? attempt(*engine, INFINITY) : std::nullopt) {
      return explained(std::move(*result));
    }
  }
  throw Error(
      Error::Kind::kUnsupported,
      "no method without random numbers takes this line, so drop deterministic." + excuses());
}

std::optional<Result> MethodChoice::exactly(double budget) {
  for (const Engine* engine : exact_engines()) {
    if (auto result = exactly_by(*engine, budget)) return result;
  }
  return {};
}

double MethodChoice::exact_cost() const {
  for (const Engine* engine : exact_engines()) {
    if (!engine->suits(problem_) || engine->refusal(problem_)) continue;
    if (const double cost = engine->cost(problem_).nanoseconds; cost <= kMostCost) return cost;
  }
  return INFINITY;
}

std::optional<Result> MethodChoice::exactly_by(const Engine& engine, double budget) {
  if (!takes(engine)) return {};
  Cost cost = engine.cost(problem_);
  if (cost.nanoseconds != kClosedFormCost && cost.nanoseconds > std::min(budget, kMostCost)) {
    pass_over(std::move(cost.excuse));
    return {};
  }
  return attempt(engine, budget);
}

std::optional<Result> MethodChoice::windows(double states) {
  return takes(kWindows) ? attempt(kWindows, states * kWindowStateCost) : std::nullopt;
}

bool MethodChoice::takes(const Engine& engine) {
  if (!engine.suits(problem_)) return false;
  const std::optional<Refusal> refusal = engine.refusal(problem_);
  if (refusal) pass_over(sentence(refusal->cause));
  return !refusal;
}

// Leaves a fifth of the time for a method to fall back on.
std::optional<Result> MethodChoice::attempt(const Engine& engine, double budget) {
  try {
    return engine.run(problem_, budget, watch_.part(0.8));
  } catch (const Error& error) {
    const Error::Kind kind = error.kind();
    if (kind != Error::Kind::kUnsupported && kind != Error::Kind::kConvergence) throw;
    pass_over(sentence(without_advice(error.what())));
  } catch (const OutOfTime&) {
    pass_over("The time limit stopped a more accurate method.");
  }
  return {};
}

void MethodChoice::pass_over(std::string sentence) {
  if (sentence.empty() || std::ranges::count(passed_over_, sentence) > 0) return;
  passed_over_.push_back(std::move(sentence));
}

std::string MethodChoice::excuses() const {
  std::string text;
  for (const std::string& sentence : passed_over_) text += ' ' + sentence;
  return text;
}

Result MethodChoice::explained(Result result) const {
  result.reason += excuses();
  return result;
}

}  // namespace tandemq
