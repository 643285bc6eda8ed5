#include "evaluate/engines.hpp"

#include <algorithm>

#include "analytic/exact/constant.hpp"
#include "analytic/exact/exact.hpp"
#include "analytic/exact/periodic.hpp"
#include "analytic/exact/short_lines.hpp"
#include "analytic/exact/windows.hpp"
#include "analytic/plant_chain/scope.hpp"
#include "analytic/plant_chain/solve.hpp"
#include "analytic/shop/estimate.hpp"
#include "evaluate/decompose.hpp"
#include "model/series.hpp"
#include "model/wording.hpp"
#include "sim/simulation.hpp"
#include "statistics/sections.hpp"
#include "statistics/simulate.hpp"

namespace tandemq {
namespace {

using namespace analytic;
using namespace feature;

constexpr Features kConstantFeatures = kArrivals | kBlocking;
constexpr Features kOneStationFeatures = kArrivals | kBlocking | kServers | kScrap | kBreakdowns;
constexpr Features kPeriodicFeatures = kArrivals | kBlocking | kWipLimit | kServers | kTransit;

bool within(const Problem& problem, Features features) { return !(problem.features & ~features); }

Result because(Result result, std::string reason) {
  result.reason = std::move(reason);
  return result;
}

Result because_of_its_size(Result result) {
  result.reason = "The chain has only " + grouped(double(result.chain->states)) + " states.";
  return result;
}

Cost closed_form(const Problem&) { return {kClosedFormCost}; }

std::optional<Refusal> series_refusal(const Problem& problem, std::string_view name) {
  auto refusal = times_refusal(problem.plant, *problem.line, name);
  return refusal ? refusal : unlimited_refusal(problem.plant, *problem.line, name);
}

const Engine kPeriodic{"the method for lines without randomness",
                       kPeriodicFeatures,
                       [](const Problem& p) { return p.line && !is_random(*p.line); },
                       nullptr,
                       closed_form,
                       [](const Problem& p, double, const Watch& watch) {
                         const auto solve = [&](const Plant& part) {
                           return solve_periodic(part, *as_series(part), watch.strict_poll());
                         };
                         return because(statistics::solve_in_sections(p.plant, solve),
                                        "Nothing in this line is random.");
                       }};

const Engine kConstantTandem{
    "the formula for constant times",
    kConstantFeatures,
    [](const Problem& p) { return within(p, kConstantFeatures) && is_constant_tandem(*p.line); },
    nullptr,
    closed_form,
    [](const Problem& p, double, const Watch& watch) {
      return because(solve_constant(p.plant, *p.line, watch.strict_poll()),
                     "Poisson arrivals meet constant times.");
    }};

const Engine kOneStation{
    "the formula for one station",
    kOneStationFeatures,
    [](const Problem& p) { return within(p, kOneStationFeatures) && has_queue_formula(*p.line); },
    nullptr,
    closed_form,
    [](const Problem& p, double, const Watch&) {
      return because(solve_one_station(p.plant, *p.line), "There is a formula for one station.");
    }};

const Engine kTwoStations{
    "the method for two stations",
    0,
    [](const Problem& p) { return within(p, 0) && has_repeating_levels(*p.line); },
    nullptr,
    [](const Problem& p) { return Cost{two_station_cost(*p.line)}; },
    [](const Problem& p, double, const Watch& watch) {
      return because(solve_two_stations(p.plant, *p.line, watch.strict_poll()),
                     "Two stations can be solved exactly with any buffer.");
    }};

Result run_plant_chain(const Problem& problem, double budget, const Watch& watch) {
  const plant_chain::Net net(problem.plant);
  // The estimate of the states may be low, and half-built chains are wasted.
  const double most = std::min(2 * budget / plant_chain::cost_per_state(net), double(kMaxStates));
  try {
    Result result = plant_chain::solve(net, std::int64_t(most), watch.strict_poll());
    if (result.sojourn_error) return because_of_its_size(std::move(result));
  } catch (const TooManyStates&) {
  } catch (const Error& error) {
    // The simulator weighs how long a lock-up takes to come, and finds the buffer that frees it.
    if (error.kind() != Error::Kind::kDeadlock || problem.options.deterministic) throw;
    throw Error(Error::Kind::kUnsupported, error.what());
  }
  throw Error(Error::Kind::kUnsupported,
              "the exact chain would have more than " + grouped(most) + " states");
}

Result run_windows(const Problem& problem, double budget, const Watch& watch) {
  const double states = budget / kWindowStateCost;
  const double limit = problem.options.deterministic ? double(kMaxStates) : states;
  const Poll poll = watch.strict_poll();
  const WindowPlan layout =
      affordable_layout(*problem.line, states, short_line_budget(states, limit), poll);
  if (layout.states > limit) {
    throw Error(Error::Kind::kUnsupported,
                "windows would have " + general(layout.states, 3) + " states");
  }
  // They must meet half the tolerance, with some of it left for the change between two widths.
  if (!problem.options.deterministic &&
      least_error(*problem.line, layout) > 0.95 * problem.options.tolerance / 2) {
    throw Error(Error::Kind::kUnsupported, "windows would not be accurate enough");
  }
  return because(solve_layout(problem.plant, *problem.line, layout, poll),
                 problem.options.deterministic
                     ? "Windows are the best method without random numbers."
                     : "Windows meet half the tolerance.");
}

// Where time runs out it starts again, with fewer phases and sweeps.
Result decompose_in_time(const Plant& plant, const Watch& watch) {
  using decomposition::Settings;
  const auto run = [&](Settings settings, const Poll& poll) {
    settings.options.poll = poll;
    return decomposition::decompose(plant, settings, watch);
  };
  try {
    return run({}, watch.part(0.75).strict_poll());
  } catch (const OutOfTime&) {
  }
  Settings rough{.max_sweeps = 10};
  rough.options.max_phases = rough.options.max_phases_two_stations = 2;
  Result result;
  try {
    result = run(rough, watch.strict_poll());
  } catch (const OutOfTime&) {
    rough.max_sweeps = 1;
    result = run(rough, watch.poll());
  }
  result.converged = false;
  return result;
}

Result run_decomposition(const Problem& problem, double, const Watch& watch) {
  Result result = decompose_in_time(problem.plant, watch);
  if (!result.converged && watch.mostly_used()) {
    result.warnings.insert(result.warnings.begin(),
                           "The time limit left room for only a rough decomposition.");
  }
  if (std::ranges::count(result.warnings, decomposition::kByFlowAlone) == 0) {
    result.warnings.emplace_back(
        "This is a decomposition, whose error is unknown and can be several percent.");
  }
  return because(std::move(result), "Only the decomposition is left.");
}

}  // namespace

const Engine kSeriesChain{
    kExactName,
    kArrivals | kBlocking | kWipLimit | kServers | kScrap | kBreakdowns,
    [](const Problem& p) { return p.line.has_value(); },
    [](const Problem& p) { return series_refusal(p, kExactName); },
    [](const Problem& p) {
      const double states = count_whole(*p.line, kMaxStates).states;
      return Cost{states > kMaxStates ? INFINITY : chain_cost(*p.line, states),
                  "The exact chain would have " + general(states, 3) + " states."};
    },
    [](const Problem& p, double, const Watch& watch) {
      return because_of_its_size(solve_whole(p.plant, *p.line, watch.strict_poll()));
    }};

const Engine kPlantChain{
    kExactName,
    (kSeries & ~kBlocking & ~kTransit) | kCycleStops | kSeveralStops | kRepairCrews | kLinks |
        kAssembly | kMerge | kSplitAll | kSplitFree | kShares | kQuantity | kCarriers | kBatch |
        kPack | kYields | kCrews | kOperator,
    // A series has a faster chain of its own, which lacks only stops by the clock.
    [](const Problem& p) {
      if (p.plant.is_shop()) return false;
      return !p.line || ((p.features & kClockStops) && !kPlantChain.refusal(p));
    },
    [](const Problem& p) { return plant_chain::refusal(plant_chain::Net(p.plant)); },
    [](const Problem& p) {
      const plant_chain::Net net(p.plant);
      const double states = plant_chain::estimated_work_in_states(net);
      return Cost{states > 10 * kMaxStates ? INFINITY : states * plant_chain::cost_per_state(net),
                  "The exact chain would have roughly " + general(states, 1) + " states."};
    },
    run_plant_chain};

const Engine kWindows{kWindowsName, 0,
                      // What has no chain as a whole has no windows, for the same reason.
                      [](const Problem& p) { return p.line && !kSeriesChain.refusal(p); },
                      [](const Problem& p) { return series_refusal(p, kWindowsName); },
                      [](const Problem&) { return Cost{kDefaultWindowStates * kWindowStateCost}; },
                      run_windows};

const Engine kDecomposition{decomposition::kName,
                            flow::kSupported,
                            [](const Problem& p) { return !p.plant.is_shop(); },
                            [](const Problem& p) { return decomposition::refusal(p.plant); },
                            closed_form,
                            run_decomposition};

const Engine kNetwork{shop::kName,
                      shop::kSupported,
                      [](const Problem& p) { return p.plant.is_shop(); },
                      [](const Problem& p) { return shop::refusal(p.plant); },
                      closed_form,
                      [](const Problem& p, double, const Watch& watch) {
                        return because(shop::estimate(p.plant, watch),
                                       "A shop has no other method without random numbers.");
                      }};

const Engine kSimulation{"simulation",
                         sim::kLinkFeatures | sim::kShopFeatures,
                         [](const Problem&) { return true; },
                         nullptr,
                         [](const Problem& p) {
                           return Cost{statistics::simulation_cost(p.plant, p.options.tolerance)};
                         },
                         [](const Problem& p, double, const Watch& watch) {
                           const SimulateOptions options{.tolerance = p.options.tolerance,
                                                         .seed = p.options.seed,
                                                         .threads = p.options.threads};
                           return because(statistics::simulate(p.plant, options, watch),
                                          "Simulation is the cheapest way to the tolerance.");
                         }};

std::span<const Engine* const> exact_engines() {
  static constexpr const Engine* kAll[] = {&kPeriodic,   &kConstantTandem, &kSeriesChain,
                                           &kOneStation, &kTwoStations,    &kPlantChain};
  return kAll;
}

std::optional<Refusal> Engine::refusal(const Problem& problem) const {
  if (within(problem, supports)) return own_refusal ? own_refusal(problem) : std::nullopt;
  return Refusal{cannot_model(problem.plant, supports, name)};
}

}  // namespace tandemq
