// Throughput against buffer space.
#include "planning/buffers/planner.hpp"

namespace tandemq::planning::buffers {
namespace {

// Good plans for less and for more space, the cheapest first. Where a search is cheap, each starts
// in the proportions of the one before. Otherwise each has those of the plan.
Plans neighbours(const Planner& planner, const Plan& plan, const Watch& watch) {
  Space space = planner.space;
  space.objective.money.reset(), space.objective.limits.min_throughput.reset();
  LockUps& lockups = planner.tools.lockups;
  if (!lockups.is_safe(space.low)) {  // an oven cannot run without room to gather its batch
    const Plan gathering = space.least_for(0);
    space.low = space.clipped([&](std::size_t k) { return std::min(gathering[k], plan[k]); });
  }
  // A buffer that the plan leaves at its minimum may be one that does harm.
  Space others = space;
  others.high =
      space.clipped([&](std::size_t k) { return plan[k] > space.low[k] ? kMostPlaces : 0; });
  const double least = space.spent(space.low), used = space.spent(plan) - least;
  const double extra = used > 0 ? used : 2 * sum_of(space.cost);
  Plans found;
  using Factors = std::vector<double>;
  for (const Factors& factors : {Factors{0.75, 0.5, 0.25, 0.1, 0}, Factors{1.25, 1.5, 2}}) {
    const Plan nearest = space.scaled(doubles(plan), least + factors[0] * extra);
    Scorer scorer(space, planner.tools, lockups.is_safe(nearest) ? nearest : plan,
                  planner.effort / 2);
    Search search(space, lockups, scorer, watch);
    Plan last = plan;
    for (const double factor : factors) {
      const double budget = least + factor * extra;
      const Plan start = space.scaled(doubles(last), budget);
      if (watch.expired() || sum_of(start) > 2 * kMostPlaces) break;
      if (scorer.is_cheap && !lockups.is_safe(start)) break;
      found.push_back(scorer.is_cheap ? last = search.improve(start, budget, false) : start);
      if (!scorer.is_cheap && factor > 1 && !space.is_series)
        found.push_back(others.scaled(doubles(plan), budget));
    }
  }
  lockups.check(found);
  Plans plans{plan};
  for (const Plan& each : found) {
    if (lockups.is_safe(each) && !std::ranges::count(plans, each)) plans.push_back(each);
  }
  std::ranges::stable_sort(plans, {}, [&](const Plan& each) { return space.spent(each); });
  return plans;
}

}  // namespace

std::vector<BufferPoint> curve_through(const Planner& planner, const Found& found,
                                       const Watch& watch) {
  const Space& space = planner.space;
  planner.tools.evaluator.report("drawing the curve", 0.8);
  const Plans plans = neighbours(planner, found.plan, watch.part(0.5));
  if (watch.expired()) return {};
  std::vector<Plant> plants;
  for (const Plan& plan : plans) plants.push_back(space.plant_with(plan));
  const auto runs = planner.tools.evaluator.side_by_side(
      addresses_of(plants), [](const auto&) { return 0.0; },
      {planner.work(1e8), {int(plans.size()) - 1}, true}, watch);
  const auto own = std::size_t(std::ranges::find(plans, found.plan) - plans.begin());
  std::vector<BufferPoint> points, kept;
  for (std::size_t k = 0; k < plans.size(); ++k) {
    const auto change =
        k == own ? statistics::Difference{0, 0} : gain_of(runs[k], runs[own], Figure::kThroughput);
    BufferPoint& point = points.emplace_back(point_of(space, plans[k]));
    point.throughput = std::min(found.result.throughput + change.value, space.ceiling);
    point.throughput_error = std::hypot(change.error, error_of(found.result));
  }
  // A plant's has no point that one of the same cost beats, or a cheaper one clearly beats.
  for (std::size_t k = 0; k < plans.size(); ++k) {
    bool is_beaten = false;
    for (std::size_t other = 0; other < plans.size(); ++other) {
      const double saving = space.spent(plans[k]) - space.spent(plans[other]);
      const double lead = points[other].throughput - points[k].throughput;
      const double clear = points[k].throughput_error + 1e-9 * found.result.throughput;
      is_beaten |= saving == 0 ? other == own || lead > 0 : saving > 0 && lead > clear;
    }
    if (!is_beaten || k == own || space.is_series) kept.push_back(points[k]);
  }
  return kept;
}

}  // namespace tandemq::planning::buffers
