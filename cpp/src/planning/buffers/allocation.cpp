#include "planning/buffers/allocation.hpp"

#include "model/names.hpp"
#include "model/traffic.hpp"
#include "planning/buffers/planner.hpp"
#include "planning/buffers/wording.hpp"
#include "planning/variants.hpp"

namespace tandemq::planning {
namespace buffers {
namespace {

constexpr double kTolerance = 0.001, kToleranceForTarget = 0.0007;

Buffers buffers_of(const Plant& plant) {
  Buffers all;
  for (const Arc& arc : plant.arcs)
    all.push_back(arc.places < kUnlimited ? std::optional(arc.places) : std::nullopt);
  return all;
}

std::vector<std::optional<double>> lengths_of(const Plant& plant) {
  std::vector<std::optional<double>> all(has_conveyors(plant) ? plant.arcs.size() : 0);
  for (std::size_t a = 0; a < all.size(); ++a) {
    if (plant.arcs[a].conveyor) all[a] = plant.arcs[a].conveyor->length;
  }
  return all;
}

double checked_budget(const Space& space, const AllocationOptions& options) {
  const char* field = options.total ? "total" : "budget";
  const std::optional<double> given = options.total ? options.total : options.budget;
  const double least = space.spent(space.low), largest = space.spent(space.high);
  const std::optional<Money>& money = options.objective.money;
  if (!given || (money && std::isinf(*given))) {
    for (std::size_t k = 0; money && money->holding_cost == 0 && k < space.size(); ++k) {
      if (space.charge[k] > 0 || space.high[k] < kMostPlaces) continue;
      throw invalid(
          "with a margin alone every place pays; give a cost, a holding_cost, a maximum, a total "
          "or a budget");
    }
    return std::min(largest, least + kMostPlaces * sum_of(space.cost) / double(space.size() + 1));
  }
  if (*given * kSlack < least)
    throw refusal(field, shown(*given),
                  "at least the " + amount_text(least) + " that the minima take");
  if (sum_of(space.even(std::min(*given, largest))) > kMostPlaces ||
      (std::isinf(*given) && std::ranges::count(space.high, kMostPlaces)))
    throw refusal(field, shown(*given), "less: it buys more than 100,000 places");
  return std::min(*given, largest);
}

// A line that takes all its arrivals is planned at capacity, and then evaluated as it is. This is
// the capacity at which it clearly keeps up.
double capacity_goal(const Planner& planner, Plant open, double target) {
  constexpr double kHighestLoad = 0.95;
  double supply = Traffic(open).survival / open.arrivals->mean, error = 0;
  if (!as_series(open)) {
    open.entry_buffer = 200;  // so that it has a long run, even if it cannot keep up as it is
    const Result result =
        planner.tools.evaluator.evaluate(open, 4 * kDefaultTolerance, planner.searching.part(0.2));
    const double taken = 1 - result.loss_probability;
    supply = result.throughput / taken, error = error_of(result) / taken;
  }
  if (target > supply * (1 + 1e-9) + 2 * error) {
    throw invalid("a throughput of " + goal_text(target, open) +
                  " is out of reach: the arrivals set a ceiling of " + goal_text(supply, open) +
                  "; drop them to plan the capacity");
  }
  return std::max(std::min(supply / kHighestLoad, (supply + planner.space.ceiling) / 2), supply);
}

// The result with the arrivals. A plan for a target grows until that keeps the limits.
Result with_arrivals(const Planner& planner, const Time& arrivals, Found& found,
                     const AllocationOptions& options) {
  const Space& space = planner.space;
  const Limits& limits = options.objective.limits;
  const auto as_open = [&](const Found& own) {
    Plant open = space.plant_with(own.plan);
    open.arrivals = arrivals;
    return located(
        [] { return "with the best plan"; },
        [&] { return planner.tools.evaluator.evaluate(open, kDefaultTolerance, planner.watch); });
  };
  Result result = as_open(found);
  double lacking = space.spent(found.plan), earlier = INFINITY;
  while (const char* broken = broken_limit(limits, result)) {
    if (planner.searching.expired()) break;
    if (result.sojourn + result.sojourn_error.value_or(0) >= earlier || found.plan == space.high ||
        4 * sum_of(found.plan) > kMostPlaces || !options.target_throughput) {
      throw beyond_limit(broken, limits, result);
    }
    lacking = space.spent(found.plan), earlier = result.sojourn;
    result =
        as_open(found = planner.within_budget(2 * lacking + sum_of(space.cost), 2 * kTolerance));
  }
  for (;;) {
    const double enough = space.spent(found.plan), gap = enough - lacking;
    if (gap <= std::max(1.001 * space.grain, enough / 50) || planner.searching.expired()) break;
    const double budget = lacking + space.grain * std::max(std::round(gap / 2 / space.grain), 1.0);
    const Found middle = planner.within_budget(budget, 2 * kTolerance);
    const Result own = as_open(middle);
    if (broken_limit(limits, own)) {
      lacking = budget;
    } else {
      found = middle, result = own;
    }
  }
  return result;
}

// Sets the gain over the present buffers.
void compare_with_today(Allocation& answer, const Planner& planner, const Found& found,
                        const Watch& watch) {
  if (found.plan == planner.space.present) return;
  Evaluator& evaluator = planner.tools.evaluator;
  evaluator.report("comparing with the present buffers", 0.75);
  const auto lead = [](const auto& runs) { return gain_of(runs[1], runs[0], Figure::kThroughput); };
  const auto excess = [&](const auto& runs) {
    const statistics::Difference gain = lead(runs);
    return gain.error / std::max(std::abs(gain.value) / 30, kTolerance * found.result.throughput);
  };
  const std::array<Plant, 2> both{*planner.space.plant, planner.space.plant_with(found.plan)};
  try {
    const statistics::Difference gain = lead(evaluator.side_by_side(
        addresses_of(both), excess, {planner.work(8e7), {0, 1}, true}, watch));
    answer.gain = gain.value, answer.gain_error = gain.error;
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::kDeadlock) throw;
    answer.gain = found.result.throughput, answer.gain_error = error_of(found.result);
    answer.warnings.push_back(
        "With its present buffers the plant locks up, so all its output is a gain.");
  }
}

std::optional<Result> as_it_is(const Plant& plant, Evaluator& evaluator) {
  const double rough = plant.arrivals ? 0.03 : kDefaultTolerance;  // the first is of the lead time
  if (evaluator.watch().expired()) return {};
  try {
    return evaluator.evaluate(plant, std::max(rough, evaluator.options().tolerance),
                              evaluator.watch());
  } catch (const Error&) {  // it has no steady state
    return {};
  }
}

}  // namespace

BufferPoint point_of(const Space& space, const Plan& plan) {
  const Plant plant = space.plant_with(plan);
  BufferPoint point{std::int64_t(dot(plan, space.lanes)), dot(plan, space.price),
                    buffers_of(plant)};
  for (const auto& length : lengths_of(plant))
    point.length = point.length.value_or(0) + length.value_or(0);
  return point;
}

}  // namespace buffers

Allocation allocate_buffers(const Plant& plant, const AllocationOptions& options,
                            const Control& control) {
  using namespace buffers;
  const std::optional<double>&target = options.target_throughput, &tolerance = options.tolerance;
  const std::optional<Money>& money = options.objective.money;
  const bool is_open = takes_all_arrivals(plant), conveys = has_conveyors(plant);
  Plant fed = plant;
  if (is_open) fed.arrivals.reset();
  Space space(fed, options);
  if (is_open) space.objective = {};
  if (money) space.objective.limits.min_throughput = target;

  Evaluator evaluator({tolerance.value_or(kDefaultTolerance), false, options.seed, options.threads},
                      control);
  const Watch& watch = evaluator.watch();
  Tools tools{evaluator, {space, options.threads, watch}};
  // The gains of conveyors are small beside the noise of long stops.
  const double effort = std::clamp(std::pow(kTolerance / tolerance.value_or(kTolerance), 2),
                                   conveys ? 8.0 : 1.0, 100.0);
  const double flow_work = !conveys || tolerance ? 0 : target ? 6e8 : 2e8;
  const Planner planner{space, tools, watch.part(0.75), watch.part(0.92), effort, flow_work};
  const auto precision = [&](double wanted, double budget, double work) {
    if (tolerance || (conveys && target)) return tolerance.value_or(wanted);
    return planner.precision(wanted, budget, work);
  };
  const double most = checked_budget(space, options);
  const double typical =
      space.spent(space.clipped([&](std::size_t k) { return 5 * space.quantity[k]; }));
  const std::optional<double> goal =
      target && is_open ? capacity_goal(planner, plant, *target) : target;
  // A series with a target gets more work, since a smaller error allows a cheaper plan.
  Found found =
      money  ? planner.for_profit(most,
                                  precision(kTolerance, std::min(typical, most), planner.work(1e8)))
      : goal ? planner.for_target(
                   *goal, precision(kToleranceForTarget, typical, space.is_series ? 1e9 : 1e8))
             : planner.within_budget(most, precision(kTolerance, most, planner.work(1e8)));

  Allocation answer;
  answer.result = is_open ? with_arrivals(planner, *plant.arrivals, found, options) : found.result;
  bool searched = !planner.searching.expired();
  const bool holds = (!goal || reaches(found.result, *goal)) &&
                     !broken_limit(options.objective.limits, answer.result);
  const Plant planned = space.plant_with(found.plan);
  answer.plan = point_of(space, found.plan), answer.present = buffers_of(plant);
  answer.length = lengths_of(planned), answer.present_length = lengths_of(plant);
  if (target) answer.target_throughput = target, answer.meets_target = holds;
  if (money) {
    const statistics::Noisy profit =
        options.objective.score(statistics::measured(answer.result), dot(found.plan, space.charge));
    answer.profit = profit.value, answer.profit_error = profit.rest;
  }
  std::vector<std::string>& notes = answer.warnings = binding_limits(planned, found.result);
  compare_with_today(answer, planner, found, watch.part(0.3));
  if (goal && holds && !conveys) {
    evaluator.report("looking for the least WIP limit", 0.8);
    const Watch step = watch.part(0.8);
    answer.wip_limit = least_wip_limit(planned, found.result, *goal, evaluator, step);
    searched &= !step.expired();
  }
  if (options.curve && space.size() && searched && !watch.expired())
    answer.curve = curve_through(planner, found, watch);
  answer.base = found.plan == space.present ? answer.result : as_it_is(plant, evaluator);

  if (!target && !money && options.objective.needs_only_throughput() && searched &&
      space.could_grow(found.plan, most)) {
    notes.push_back("The plan leaves space unused, since more would lower the output or lock up.");
  }
  if (is_open) notes.push_back(kCapacityNote);
  notes.insert(notes.begin(), answer.result.warnings.begin(), answer.result.warnings.end());
  if (!holds)
    notes.insert(notes.begin(), "The plan is not confirmed to keep its target or its cap.");
  if (!searched)
    notes.insert(notes.begin(), "The time limit ended the search, so a better plan may exist.");
  answer.converged = searched && holds && answer.result.converged;
  return answer;
}

}  // namespace tandemq::planning
