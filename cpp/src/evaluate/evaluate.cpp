#include "tandemq/evaluate.hpp"

#include "analytic/exact/exact.hpp"
#include "analytic/exact/windows.hpp"
#include "analytic/plant_chain/solve.hpp"
#include "evaluate/choice.hpp"
#include "evaluate/windows.hpp"
#include "model/wording.hpp"
#include "statistics/sections.hpp"
#include "statistics/simulate.hpp"

namespace tandemq {
namespace {

using namespace analytic;

// Refuses what an engine cannot model in any section of a series, and then solves each.
template <class Solve>
Result solve_series(const Plant& plant, const Engine& engine, Solve solve) {
  require_only(plant, engine.supports, engine.name);
  require(times_refusal(plant, *as_series(plant), engine.name));
  return statistics::solve_in_sections(plant, [&](const Plant& part) {
    const Line line = *as_series(part);
    require(unlimited_refusal(part, line, engine.name));
    return solve(part, line);
  });
}

Result solve_plant(const Problem& problem, std::int64_t max_states, const Watch& watch) {
  require(kPlantChain.refusal(problem));
  Result result = plant_chain::solve(plant_chain::Net(problem.plant), max_states, watch.poll());
  if (result.sojourn_error) return result;
  const Result simulated =
      statistics::simulate(problem.plant, {.tolerance = kDefaultTolerance}, watch);
  result.sojourn = simulated.sojourn;
  result.sojourn_error = simulated.sojourn_error;
  result.warnings.push_back(
      "The lead time was simulated, and all else is exact. Jobs overtake one another or drop out "
      "before they are joined, and following them takes more than max_states.");
  return result;
}

}  // namespace

Result evaluate(const Plant& plant, const EvaluateOptions& options, const Control& control) {
  const Watch watch(control);
  if (!options.deterministic) return MethodChoice(plant, options, watch).cheapest();
  const auto solve = [&](const Plant& part) {
    return MethodChoice(part, options, watch).without_random_numbers();
  };
  return as_series(plant) ? statistics::solve_in_sections(plant, solve) : solve(plant);
}

Result solve_exact(const Plant& plant, std::int64_t max_states, const Control& control) {
  const Problem problem(plant, {});
  if (kPlantChain.suits(problem)) return solve_plant(problem, max_states, Watch(control));
  return solve_series(plant, kSeriesChain, [&](const Plant& part, const Line& line) {
    const chain::Size size = count_whole(line, double(max_states));
    if (size.states > double(max_states)) {
      throw TooManyStates(size.complete ? "" : "more than ", size.states, max_states,
                          "use tandemq.evaluate");
    }
    return solve_whole(part, line, control.poll);
  });
}

Result solve_windows(const Plant& plant, const WindowOptions& options, const Control& control) {
  const double limit = double(options.max_states);
  const double budget = std::min(double(options.budget.value_or(kDefaultWindowStates)), limit);
  const double most = options.budget ? budget : short_line_budget(budget, limit);
  return solve_series(plant, kWindows, [&](const Plant& part, const Line& line) {
    const WindowPlan layout = options.width ? even_layout(line, *options.width)
                                            : affordable_layout(line, budget, most, control.poll);
    if (layout.states > limit) {
      throw TooManyStates("", layout.states, options.max_states,
                          "use narrower windows or evaluate");
    }
    return solve_layout(part, line, layout, control.poll);
  });
}

}  // namespace tandemq
