#include "planning/investment/scorer.hpp"

#include <numeric>

#include "evaluate/choice.hpp"
#include "sim/simulation.hpp"
#include "statistics/simulate.hpp"

namespace tandemq::planning::investment {
namespace {

constexpr double kCostOfAPlan = 3e5, kCheapSolution = 1e7, kLeastRun = 1e6;
constexpr double kEndless = 1e30;  // stands for a stock that grows for ever

bool lacks_time(const Error& error) { return error.kind() == Error::Kind::kConvergence; }

void require_no_deadlock(const Plant& plant, const Watch& watch) {
  if (!as_series(plant)) sim::check_for_deadlock(plant, watch.poll(), 0.01 * watch.asked());
}

// Tardiness may be 0, so its errors are set against at least a fifth of the routes' lead_time.
double offset_of(const Plant& plant, Figure figure) {
  if (figure != Figure::kTardiness) return figure == Figure::kOnTime;
  double sum = 0, count = 0;
  for (const Route& route : plant.routes)
    sum += route.lead_time.value_or(0), count += route.lead_time.has_value();
  return std::max(0.2 * sum / std::max(count, 1.0), 1e-15);
}

}  // namespace

void require_steady(const Plant& plant, Figure figure, const EvaluateOptions& options,
                    const Watch& watch) {
  try {
    VariantRuns(plant, std::array{&plant}, figure, options.seed, options.threads, watch.part(0.1));
  } catch (const Error& error) {
    if (!lacks_time(error)) throw;
  }
}

Scorer::Scorer(const Plans& given, Evaluator& own, Figure by, double budget, double work,
               double trials)
    : plans(given),
      evaluator(own),
      figure(by),
      start(plans.plant(plans.start)),
      is_open_shop(start.is_shop() && start.is_open()),
      offset_(offset_of(start, figure)),
      steady_{plans.start} {
  const Watch watch = evaluator.watch().part(0.1);
  evaluator.report("warming up", 0);
  evaluator.fresh_seed();  // the first is that of the search
  Chance chance{};
  std::vector<Plan> typical{plans.start};
  while (typical.size() < 25) typical.push_back(plans.fitted(plans.fullest(), budget, chance));
  std::vector<double> costs;
  for (const Plan& plan : distinct(typical)) {
    if (const auto plant = plan == plans.start ? start : plans.valid_plant(plan))
      costs.push_back(MethodChoice(*plant, {}, watch).exact_cost());
  }
  std::ranges::sort(costs);
  const double count = double(plans.all_within(budget, trials).size());
  worth_ = std::max(kCheapSolution, work / (count > 0 ? count : trials));
  is_exact = costs[std::size_t(std::ceil(0.9 * double(costs.size() - 1)))] <= worth_;
  if (is_exact) {
    each = kCostOfAPlan;
    for (const double cost : costs) each += std::min(cost, worth_) / double(costs.size());
    return;
  }
  require_no_deadlock(start, watch);
  try {
    prepare_runs(budget, watch);
  } catch (const Error& error) {  // no job was finished in time, but a plan needs its figures
    if (!lacks_time(error)) throw;
    prepare_runs(budget, watch.part(1e-9));
  }
  const double enough = statistics::simulation_cost(start, 5 * evaluator.options().tolerance);
  each = std::max(std::min(std::max(enough, kLeastRun), work / trials), runs_->least_cost());
}

// The fullest plan is likely to settle last, so its warm-up serves for all. With arrivals it is the
// plan with the highest loads.
void Scorer::prepare_runs(double budget, const Watch& watch) {
  std::vector<Plant> kinds{start};
  for (std::size_t i = 0; i < plans.options.size(); ++i)
    kinds.push_back(plans.plant(plans.with(plans.nothing, i, 1)));
  const auto run_like = [&](const Plant& pilot) {
    std::vector<const Plant*> all = addresses_of(kinds);
    all.push_back(&pilot);
    const EvaluateOptions& options = evaluator.options();
    runs_.emplace(pilot, all, figure, options.seed, options.threads, watch.part(1));
  };
  try {
    if (figure == Figure::kThroughput) return run_like(plans.plant(plans.fullest(budget)));
  } catch (const Error& error) {
    if (lacks_time(error)) throw;
  }
  run_like(start);
}

Trial Scorer::trial_of(const Plan& plan, double value, double wip) const {
  const double logarithm = std::log(std::clamp(scale(value), 1e-300, kEndless));
  return {plan, Objective{figure}.sign() * logarithm,
          wip < kEndless ? std::max(wip, 1 / kEndless) : kEndless};
}

std::vector<Trial> Scorer::screen(const std::vector<Plan>& some, const Watch& watch) {
  std::vector<Trial> trials;
  if (is_exact) {
    for (std::size_t k = 0; k < some.size() && !watch.expired(); ++k) {
      for (Trial& trial : solve(some[k], watch)) trials.push_back(std::move(trial));
    }
    return trials;
  }
  ++stream_, spent += each * double(some.size());
  constexpr std::size_t kAtOnce = 64;  // since hundreds of large plants would fill memory
  try {
    for (auto next = some.begin(); next != some.end();) {
      std::vector<Plan> valid;
      std::vector<Plant> plants;
      for (; next != some.end() && plants.size() < kAtOnce; ++next) {
        auto plant = plans.valid_plant(*next);
        if (plant) valid.push_back(*next), plants.push_back(std::move(*plant));
        if (!plant) failed.insert(*next);
      }
      const Means means = runs_->means(addresses_of(plants), each, stream_, watch);
      for (std::size_t k = 0; k < valid.size(); ++k) {
        const double rate = means[k][0], time = means[k][1];
        const double value = figure == Figure::kThroughput ? rate : time;
        if (rate > 0 && std::isfinite(value)) {
          trials.emplace_back(trial_of(valid[k], value, rate * time)).stream = stream_;
        } else if (valid[k] != plans.start) {
          failed.insert(valid[k]);
        }
      }
    }
  } catch (const OutOfTime&) {
  } catch (const Error& error) {
    if (!lacks_time(error) || !watch.expired()) throw;
  }
  return trials;
}

std::vector<Trial> Scorer::solve(const Plan& plan, const Watch& watch) {
  watch.poll()();
  spent += kCostOfAPlan;
  try {
    if (const auto plant = plans.valid_plant(plan)) {
      MethodChoice choice(*plant, {}, watch.part(1));
      std::optional<Result> result = choice.exactly(4 * worth_);
      if (!result) return level(plan, watch);
      spent += std::min(choice.exact_cost(), 4 * worth_);
      const Result& kept = solved[plan] = std::move(*result);
      return {trial_of(plan, value_of(kept, figure), kept.wip)};
    }
  } catch (const Error& error) {
    if (plan == plans.start || lacks_time(error)) throw;
  }
  failed.insert(plan);
  return {};
}

std::vector<Trial> Scorer::level(const Plan& plan, const Watch& watch) try {
  const Plant plant = plans.plant(plan);
  const double tolerance = std::max(3 * evaluator.options().tolerance, 0.002);
  spent += statistics::simulation_cost(plant, tolerance);
  const Measurement found =
      statistics::measured(evaluator.evaluate(plant, tolerance, watch, false));
  const Result& result = found.result;
  const double wip = is_exact ? result.wip : result.throughput * result.sojourn;
  if (wip > 0 && std::isfinite(wip)) wip_factor = std::min(result.wip, kEndless) / wip;
  Trial trial = trial_of(plan, value_of(result, figure), wip);
  trial.error = error_of(found) / 2 / scale(found);
  return {trial};
} catch (const Error& error) {
  if (!lacks_time(error)) throw;
  return {};
}

double Scorer::error_of(const Measurement& found) const {
  if (figure == Figure::kThroughput) return found.result.throughput_error.value_or(0);
  if (figure == Figure::kSojourn) return found.result.sojourn_error.value_or(0);
  const statistics::Noisy own = noisy(found, figure);
  return std::hypot(statistics::length(own.noise), own.rest);
}

bool Scorer::works(const Plan& plan, const Watch& watch) {
  if (failed.contains(plan)) return false;
  if (solved.contains(plan) || !steady_.insert(plan).second) return true;
  try {
    if (const auto plant = plans.valid_plant(plan)) {
      is_open_shop ? require_steady(*plant, figure, evaluator.options(), watch)
                   : require_no_deadlock(*plant, watch);
      return true;
    }
  } catch (const Error&) {
  }
  failed.insert(plan);
  return false;
}

bool Scorer::has_solved(const std::vector<Plan>& some) const {
  return std::ranges::all_of(some, [&](const Plan& plan) { return solved.contains(plan); });
}

std::map<Plan, Measurement> Scorer::compare(std::vector<Plan> some,
                                            const statistics::Excess& excess, double work,
                                            const Watch& watch, bool in_full) {
  some = distinct(std::move(some));
  std::vector<Measurement> found;
  if (has_solved(some)) {
    for (const Plan& plan : some) found.push_back(statistics::measured(solved.at(plan)));
  } else {
    std::vector<Plant> plants;
    for (const Plan& plan : some) plants.push_back(plans.plant(plan));
    SideBySide how{work, std::vector<int>(in_full ? some.size() : 1),
                   !in_full && figure == Figure::kThroughput, evaluator.fresh_seed()};
    std::iota(how.slowest_to_settle.begin(), how.slowest_to_settle.end(), 0);
    found = evaluator.side_by_side(addresses_of(plants), excess, how, watch);
  }
  std::map<Plan, Measurement> by_plan;
  for (std::size_t k = 0; k < some.size(); ++k) by_plan[some[k]] = std::move(found[k]);
  return by_plan;
}

}  // namespace tandemq::planning::investment
