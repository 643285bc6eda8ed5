#include "statistics/simulate.hpp"

#include "model/series.hpp"
#include "statistics/capacity.hpp"
#include "statistics/open_time.hpp"
#include "statistics/plant_warm_up.hpp"
#include "statistics/sections.hpp"
#include "statistics/series_run.hpp"

namespace tandemq {
namespace statistics {
namespace {

Result simulate_series(const Plant& plant, const SimulateOptions& options, const Watch& watch) {
  const Watch early = watch.part(0.3);
  require_stable(plant, options, early);
  double stations_left = double(plant.nodes.size());
  const Solve solve = [&](const Plant& part) {
    const double share = double(part.nodes.size()) / stations_left;
    stations_left -= double(part.nodes.size());
    return run_series({part, *as_series(part)}, options, watch.part(share));
  };
  const Refine refine = [&](const Plant& part, double tolerance) {
    return run_series({part, *as_series(part)}, screening(options, tolerance), early);
  };
  const Solve screen = [&](const Plant& part) { return refine(part, 0.001); };
  return solve_in_sections(plant, solve, screen, refine);
}

}  // namespace

Result simulate(const Plant& plant, const SimulateOptions& options, const Watch& watch) {
  if (const auto open = in_open_time(plant, options)) {
    Result result = simulate(open->plant, options, watch);
    open->restore(result);
    return result;
  }
  if (!as_series(plant) || suits_fluid(plant, options)) return run_plant(plant, options, watch);
  return simulate_series(plant, options, watch);
}

double simulation_cost(const Plant& plant, double tolerance) {
  if (const auto open = in_open_time(plant, {.tolerance = tolerance})) {
    return simulation_cost(open->plant, tolerance);
  }
  constexpr double kService = 40, kSetUp = 1e6, kLeastJobs = 10'000;
  const double nodes = double(plant.nodes.size());
  const auto jobs = [&] {
    const double spread =
        (plant.is_open() ? 10 : 0.6) * Scales(plant).variability / std::sqrt(nodes);
    return kLeastJobs + spread / (tolerance * tolerance);
  };
  if (suits_fluid(plant, {.tolerance = tolerance})) {
    return kSetUp + fluid_piece_cost(sim::Flow(plant)) * jobs();
  }
  try {
    if (const auto line = as_series(plant)) return run_cost({plant, *line}, tolerance);
  } catch (const Error&) {
    return INFINITY;
  }
  return kSetUp + kService * nodes * jobs();
}

}  // namespace statistics

Result simulate(const Plant& plant, const SimulateOptions& options, const Control& control) {
  const Watch watch(control);
  SimulateOptions with_goal = options;
  if (!options.jobs && !options.tolerance && !watch.limited()) {
    with_goal.tolerance = kDefaultTolerance;
  }
  return statistics::simulate(plant, with_goal, watch);
}

}  // namespace tandemq
