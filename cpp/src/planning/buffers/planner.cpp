#include "planning/buffers/planner.hpp"

#include "evaluate/choice.hpp"
#include "planning/buffers/wording.hpp"
#include "planning/race.hpp"
#include "statistics/plant_replications.hpp"
#include "statistics/series_replications.hpp"
#include "statistics/simulate.hpp"

namespace tandemq::planning::buffers {
namespace {

constexpr int kMostAttempts = 6;
// A search aims this many errors past its goal, so that a fresh run nearly always confirms it.
constexpr double kAim = 1.6;

// The relative error in the throughput that a simulation reaches with so much nominal work. Stops
// and loops make that hard to foresee, so it is taken from a short run.
double tolerance_within(const Plant& plant, double nanoseconds, const EvaluateOptions& options,
                        const Watch& watch) {
  using namespace statistics;
  if (const auto open = in_open_time(plant, {.tolerance = kDefaultTolerance})) {
    return tolerance_within(open->plant, nanoseconds, options, watch);
  }
  constexpr double kPilotNanoseconds = 2e6;
  const std::array pilots{&plant};
  const Kernel kernel = common_kernel(pilots);
  const PairedRuns runs(pilots, kernel, options.seed, options.threads, watch);
  Stretch stretch{.warm_up = runs.warm_up(),
                  .seed = ~options.seed,
                  .threads = options.threads,
                  .throughput_only = true};
  const double count = stretch.replications;
  stretch.length =
      std::max(runs.least_length(stretch.replications), kPilotNanoseconds / runs.cost(count));
  const double error = length(runs.measure(plant, stretch, watch).throughput_noise);
  double tolerance = error * std::sqrt(runs.cost(count * stretch.length) / nanoseconds);
  if (kernel != Kernel::kFluid) return tolerance;
  // Near the error of treating the jobs as a flow, a run costs far more than its noise tells.
  tolerance = std::max(tolerance, 1e-6);
  while (tolerance < kDefaultTolerance && !suits_fluid(plant, {.tolerance = tolerance / 2})) {
    tolerance *= 1.05;
  }
  const std::optional<Line> line = as_series(plant);
  if (!line) return tolerance;
  const double jobs = count * stretch.length / runs.job_length();
  const double work = jobs * SeriesModel(plant, *line).job_cost;
  return std::min(tolerance, error * std::sqrt(work / nanoseconds));
}

// Nothing if the plan locks up, or time is short.
std::optional<double> affordable_tolerance(const Space& space, const Plan& plan, double wanted,
                                           double nanoseconds, const EvaluateOptions& options,
                                           const Watch& watch) try {
  using namespace statistics;
  const Plant plant = space.plant_with(plan);
  const double most = std::max(nanoseconds, 2 * simulation_cost(plant, kDefaultTolerance));
  // The cost model knows a plain series well, and need not know what is solved exactly.
  if ((!as_series(plant) || is_flow(plant)) &&
      MethodChoice(plant, {}, watch).exact_cost() > kWorthOfExactFigures) {
    const double reached = tolerance_within(plant, most, options, watch);
    return std::max(wanted, std::min(reached, kDefaultTolerance));
  }
  while (wanted < kDefaultTolerance && simulation_cost(plant, wanted) > most) wanted *= 1.25;
  return wanted;
} catch (const Error&) {
  return {};
} catch (const OutOfTime&) {
  return std::max(wanted, kDefaultTolerance);
}

}  // namespace

const char* broken_limit(const Limits& limits, const Result& result) {
  const Objective caps{.limits = {.max_sojourn = limits.max_sojourn, .max_wip = limits.max_wip}};
  for (const Objective::Slack& slack : caps.slacks(statistics::measured(result))) {
    if (!(slack.value + 1e-11 * slack.scale >= slack.error)) return slack.limit;
  }
  return nullptr;
}

double Planner::precision(double wanted, double budget, double nanoseconds) const {
  const Watch early = searching.part(0.1);
  for (const Plan& plan : {space.even(budget), space.least_within(budget), space.present}) {
    const auto found =
        affordable_tolerance(space, plan, wanted, nanoseconds, tools.evaluator.options(), early);
    if (found) return *found;
  }
  return std::max(wanted, kDefaultTolerance);
}

double Planner::affordable(const Plan& plan, double tolerance) const {
  if (flow_work == 0) return tolerance;
  return affordable_tolerance(space, plan, tolerance, flow_work, tools.evaluator.options(), watch)
      .value_or(std::max(tolerance, kDefaultTolerance));
}

Found Planner::evaluated(const Plan& plan, double tolerance) const {
  tools.evaluator.report("confirming", 0.7);
  const Watch own = watch.part(0.8);
  return {plan, tools.evaluator.evaluate(space.plant_with(plan), affordable(plan, tolerance), own)};
}

// Ever more precise, until the throughput is clearly above or below the goal.
Result Planner::tested(const Plant& plant, double goal, double tolerance, const Watch& own) const {
  for (double now = std::max(0.01, tolerance);; now = std::max(now / 4, tolerance)) {
    Result result = tools.evaluator.evaluate(plant, now, own, now <= tolerance);
    const bool is_clear = std::abs(result.throughput - goal) >= 2 * error_of(result);
    if (is_clear || now <= tolerance || own.expired()) return result;
  }
}

Search Planner::search(Scorer& scorer, const char* stage, double done) const {
  tools.evaluator.report(stage, done);
  return {space, tools.lockups, scorer, searching};
}

// Corrects the scorer by a precise result. False if there is no time left for it.
bool Planner::learn(const Found& found, Scorer& scorer) const {
  const Result& result = found.result;
  const double less = kAim * error_of(result) / result.throughput;
  const double more = kAim * result.sojourn_error.value_or(0) / result.sojourn;
  const double throughput =
      result.throughput * (space.objective.limits.min_throughput ? 1 - less : 1);
  try {
    scorer.calibrate(found.plan,
                     {throughput, result.sojourn * (more > 0 ? 1 + more : 1),
                      result.wip * (more > 0 ? 1 + more + less : 1)},
                     searching);
  } catch (const OutOfTime&) {
  }
  return !searching.expired();
}

Plans Planner::starts(double budget) const {
  Plans plans{space.even(budget), space.least_within(budget)};
  const std::vector<double> today = doubles(space.present);
  const bool fits = space.allows(space.present, budget);
  if (fits) plans.push_back(space.filled(space.present, budget, today));
  if (!space.is_series) plans.push_back(space.scaled(today, budget));
  if (fits && (!space.is_series || !space.spends_all())) plans.push_back(space.present);
  plans = tools.lockups.safe_ones(plans);
  return plans.empty() ? Plans{tools.lockups.safe_within(budget, searching)} : plans;
}

Found Planner::within_budget(double budget, double tolerance) const {
  return best_from(starts(budget), budget, tolerance);
}

// The space that pays is not known, so it is doubled until a rough search leaves much of it unused.
Found Planner::for_profit(double most, double tolerance) const {
  double size = space.spent(space.least_for(0)) + 2 * space.spent(space.step);
  if (const auto goal = space.objective.limits.min_throughput) {
    ceiling_for(*goal, tolerance);
    size = space.spent(first_plan(*goal, tolerance).plan);
  }
  const auto locks_up = [&] { return tools.lockups.safe_ones({space.even(size)}).empty(); };
  while (size < most && !searching.expired() && locks_up()) size = 2 * size + space.grain;
  Plans plans = starts(std::min(size, most));
  for (Plan plan = plans[0];;) {
    const double budget = std::min(2 * size + space.spent(space.step), most);
    Scorer scorer(space, tools, plan, effort);
    Search rough = search(scorer, "searching", 0.1);
    plan = rough.improve(rough.best_of(plans), budget, false);
    if (budget == most || space.spent(plan) <= 0.75 * budget || searching.expired()) {
      plans = {plan};
      const double wider = std::min(2 * budget, most);
      if (space.allows(space.present, wider) && tools.lockups.is_safe(space.present))
        plans.push_back(space.present);
      return best_from(plans, wider, tolerance);
    }
    plans = {plan}, size = budget;
  }
}

Found Planner::best_from(const Plans& first, double budget, double tolerance) const {
  constexpr std::size_t kRunnersUp = 4;
  const Limits& limits = space.objective.limits;
  Scorer scorer(space, tools, first[0], effort);
  Search own = search(scorer, "searching", 0.1);
  Plan plan = own.improve(own.best_of(first), budget, false);
  scorer.refine();
  for (int attempt = 1;; ++attempt) {
    tools.evaluator.report("refining", 0.3);
    Plans tried = first;
    tried.insert(tried.begin(), plan);
    Plans finalists{own.improve(own.best_of(tried), budget, true)};
    // On a line that is too long to probe, a race would cost as much as the search.
    if (scorer.resolution != kExact && scorer.can_probe) {
      for (const auto& known : scorer.known) tried.push_back(known.first);
      own.add_finalists(finalists, tried, budget, kRunnersUp);
      own.add_finalists(finalists, first, budget, 1);
    }
    // With little work, a race of a plant's events would spend most of it on warming up.
    const bool races = !scorer.is_noisy || effort >= 4;
    tools.evaluator.report("comparing the finalists", 0.6);
    plan =
        own.with_the_rest(races ? winner(finalists) : own.best_in_longer_runs(finalists), budget);
    Found found = evaluated(plan, tolerance);
    const char* broken = broken_limit(limits, found.result);
    if (!broken && reaches(found.result, limits.min_throughput.value_or(-INFINITY))) return found;
    if (learn(found, scorer) && attempt < kMostAttempts) continue;
    if (searching.expired()) return found;
    const Result& result = found.result;
    if (broken) throw beyond_limit(broken, limits, result);
    if (result.throughput + error_of(result) < *limits.min_throughput) {
      throw out_of_reach(*limits.min_throughput, "the best plan found within the limits gives " +
                                                     goal_text(result.throughput, *space.plant));
    }
    return found;
  }
}

// The scorer has seen to the limits, since a short race could not tell who keeps them.
Plan Planner::winner(Plans finalists) const {
  constexpr double kRaceNanoseconds = 3e7, kRaceTolerance = 5e-4;
  const EvaluateOptions& run = tools.evaluator.options();
  while (finalists.size() > 1 && !searching.expired()) {
    const Designs designs{finalists.size(),
                          [&](std::size_t k) { return space.plant_with(finalists[k]); }};
    const Plant base = designs.make(0);
    // To a finer tolerance a flow would be run job by job. The seed is apart from those of the runs
    // that have chosen the finalists, and of those that confirm.
    RaceOptions options{{is_flow(base) ? kDefaultTolerance : kRaceTolerance,
                         run.seed ^ (std::uint64_t(3) << 48), run.threads}};
    options.objective.money = space.objective.money;
    options.most_nanoseconds = effort * kRaceNanoseconds;
    options.searches_for_lock_ups = false;
    for (const Plan& plan : finalists) options.costs.push_back(dot(plan, space.charge));
    std::size_t best = 0;
    try {
      best = race(base, designs, options, searching).index;
    } catch (const Error&) {  // none had an answer in time
    }
    if (tools.lockups.is_safe(finalists[best])) return finalists[best];
    finalists.erase(finalists.begin() + std::ptrdiff_t(best));
  }
  return finalists[0];
}

Found Planner::for_target(double goal, double tolerance) const {
  const double ceiling = ceiling_for(goal, tolerance), room = ceiling / goal - 1;
  const auto keeps_limits = [&](const Found& own) {
    return !broken_limit(space.objective.limits, own.result);
  };
  const Found ample = first_plan(goal, std::min(tolerance, room / 3 + 1e-4));
  if (ample.plan == (space.is_series ? space.least_for(goal) : space.low) && keeps_limits(ample))
    return evaluated(ample.plan, tolerance);
  const double most =
      space.spent(space.clipped([&](std::size_t k) { return 4 * ample.plan[k] + 4; }));
  // Near the ceiling, noise in the runs moves the bottleneck.
  const double more_effort = effort * std::clamp(0.02 / std::max(room, 1e-9), 1.0, 8.0);
  Scorer coarse(space, tools, ample.plan, more_effort);
  learn(ample, coarse);
  Search rough = search(coarse, "searching", 0.1);
  Plan plan = rough.improve(ample.plan, space.spent(ample.plan), false);
  plan = rough.cheapest(plan, goal, most, false).value_or(plan);

  Scorer scorer(space, tools, plan, more_effort);
  scorer.refine();
  Search fine = search(scorer, "refining", 0.3);
  Found found = evaluated(fine.improve(plan, space.spent(plan), true), tolerance);
  for (int attempt = 0; attempt < kMostAttempts && learn(found, scorer); ++attempt) {
    const double error = error_of(found.result) / found.result.throughput;
    const double margin = error > 0 ? kAim * std::max(error, tolerance) * (1 + attempt / 2.0) : 0;
    const double aim = std::min(goal * (1 + margin), (goal + 3 * ceiling) / 4) * (1 - 1e-11);
    const std::optional<Plan> cheaper = fine.cheapest(found.plan, aim, most, true);
    if (!cheaper) break;
    found = evaluated(*cheaper, tolerance);
    if (reaches(found.result, goal) && keeps_limits(found)) return found;
  }
  if (keeps_limits(ample)) return evaluated(ample.plan, tolerance);
  if (searching.expired()) return found;
  found = within_budget(space.spent(ample.plan), tolerance);
  if (reaches(found.result, goal)) return found;
  const std::string limit = broken_limit(space.objective.limits, ample.result);
  throw out_of_reach(goal, "within " + limit + " the best plan found gives " +
                               goal_text(found.result.throughput, *space.plant));
}

// The throughput of a series with the largest buffers allowed. Refuses a goal beyond it.
double Planner::ceiling_for(double goal, double tolerance) const {
  if (goal > space.ceiling * (1 + 1e-11)) throw out_of_reach(goal, limiting_station());
  Plant largest = *space.plant;
  const bool is_capped = std::ranges::count(space.high, kMostPlaces) < std::ssize(space.high);
  if (!space.is_series || !(is_capped || largest.arrivals || largest.wip_limit < kUnlimited))
    return std::max(space.ceiling, goal);
  // Huge buffers settle slowly, and smaller ones mostly show that the goal is in reach. An
  // unlimited one that grows would be refused in a line with arrivals.
  Result result;
  for (const std::int64_t most : Plan{16, 128, largest.arrivals ? 1000 : kUnlimited}) {
    for (std::size_t k = 0; k < space.size(); ++k)
      largest.arcs[k].places = space.high[k] < kMostPlaces ? std::min(space.high[k], most) : most;
    result = tested(largest, goal, tolerance, watch);
    if (reaches(result, (most == 16 ? 1.02 : 1) * goal)) break;
  }
  if (result.throughput + error_of(result) >= goal * (1 - 1e-11))
    return std::max(result.throughput, goal);
  throw out_of_reach(goal, "the largest buffers allowed give " +
                               goal_text(result.throughput, *space.plant) + ", and " +
                               limiting_station());
}

// The first of ever larger even splits that reaches the goal.
Found Planner::first_plan(double goal, double tolerance) const {
  tools.evaluator.report("looking for a first plan", 0);
  const Plan least = space.least_for(goal);
  Found found;
  for (std::int64_t size = 0;; size = std::max<std::int64_t>(2 * size, 1)) {
    Plan plan = space.clipped([&](std::size_t k) { return least[k] + size * space.step[k]; });
    const bool is_last = 2 * sum_of(plan) > kMostPlaces || plan == space.high;
    if (tools.lockups.safe_ones({plan}).empty()) {
      if (!is_last && !searching.expired()) continue;
      plan = tools.lockups.safe_within(space.spent(plan), searching);
    }
    const double earlier = found.result.throughput;
    const double precise = affordable(plan, is_last ? tolerance : 4 * tolerance);
    found = {plan, tested(space.plant_with(plan), goal, precise, searching)};
    if (reaches(found.result, goal) || searching.expired()) return found;
    // Each doubling gains about half of what is left to gain, once the buffers cover a few stops.
    // Only a series has a ceiling to go by.
    const double most = found.result.throughput + error_of(found.result);
    const bool stalls = size >= 32 && most + 3 * std::abs(most - earlier) < goal;
    if (is_last || (stalls && !space.is_series)) break;
  }
  if (!space.is_series) {  // a plan with some small buffers may reach what the largest does not
    Planner free = *this;
    free.space.objective = {};
    found = free.within_budget(space.spent(found.plan), 4 * tolerance);
    if (reaches(found.result, goal) || searching.expired()) return found;
  }
  const Result& result = found.result;
  throw out_of_reach(goal, grouped(dot(found.plan, space.lanes)) + " places give " +
                               rate_text(result.throughput, error_of(result), *space.plant) +
                               ", and " + limiting_station(&result));
}

Error Planner::out_of_reach(double goal, const std::string& cause) const {
  return invalid("a throughput of " + goal_text(goal, *space.plant) + " is out of reach: " + cause +
                 "; give less");
}

// A series needs no result.
std::string Planner::limiting_station(const Result* result) const {
  const Plant& plant = *space.plant;
  std::vector<double> loads = Traffic(plant).demand;
  for (std::size_t i = 0; !space.is_series && i < loads.size(); ++i)
    loads[i] = station_load(*result, i);
  const std::size_t busiest = ranking(loads)[0];
  return "station " + shown(plant.nodes[busiest].name) +
         (space.is_series ? " sets a ceiling of " + goal_text(space.ceiling, plant)
                          : " is then working or stopped for " + grouped(100 * loads[busiest]) +
                                "% of its open time");
}

}  // namespace tandemq::planning::buffers
