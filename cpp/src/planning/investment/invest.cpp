#include "planning/investment/invest.hpp"

#include "model/wording.hpp"
#include "planning/investment/appraisal.hpp"
#include "planning/investment/relief.hpp"
#include "planning/variants.hpp"

namespace tandemq::planning::investment {
namespace {

constexpr double kThroughputTolerance = 0.001, kTimeTolerance = 0.01;
// The nominal nanoseconds of each stage at that tolerance.
constexpr double kToSearch = 5.5e8, kToRace = 2e8, kToConfirm = 1.5e8, kToAppraise = 1.8e8;
// Times as much after the search, since lead times are far noisier than throughputs.
constexpr double kForTimes = 3;

// What the user should know of the plans that have failed.
std::vector<std::string> failure_notes(const Scorer& scorer, const Plan& plan) {
  const Plans& plans = scorer.plans;
  std::vector<std::string> notes;
  Plan example;
  for (const Plan& other : scorer.failed) {
    if (other != plans.nothing && (example.empty() || pieces_in(other) < pieces_in(example)))
      example = other;
  }
  if (!example.empty()) {
    notes.push_back(std::string("Some plans were left out, since they ") +
                    (scorer.is_open_shop ? "overload the shop or nearly so, " : "") +
                    "lock the plant up or take a field out of its range. One of them has " +
                    plans.label(example) + ".");
  }
  Plan needed = plans.nothing;
  for (std::size_t i = 0; i < plan.size(); ++i)
    needed[i] = scorer.failed.contains(plans.with(plan, i, 0));
  if (needed != plans.nothing)
    notes.push_back("The plan does not work without " + plans.label(needed) + ".");
  return notes;
}

}  // namespace

Investment invest(const Plant& plant, const InvestOptions& asked, const Control& control) {
  require_plannable(plant);
  const bool names_profit = asked.objective == "profit";
  const Figure figure = objective_of(plant, names_profit ? "" : asked.objective);
  const bool is_rate = figure == Figure::kThroughput;
  const bool is_at_capacity = is_rate && takes_all_arrivals(plant);
  Plans plans(asked.options, [&](const Plan& plan) {
    Plant made = asked.plant_of ? asked.plant_of(plan) : with_options(plant, asked.options, plan);
    if (is_at_capacity) made.arrivals.reset(), made.entry_buffer = kUnlimited;
    return made;
  });

  const std::optional<double> target = asked.target_throughput;
  if (target && !is_rate) {
    throw invalid("target_throughput is given, but the objective is " +
                  shown(kObjectiveNames[int(figure)]) + "; give a budget");
  }
  const bool by_profit =
      asked.terms && (names_profit || asked.objective.empty()) && is_rate && !target;
  if (names_profit && !by_profit) {
    throw refusal("objective", "'profit'",
                  is_rate ? "a margin too, and no target_throughput"
                          : "'sojourn' or 'tardiness', as this shop's arrivals fix what it sells");
  }
  const std::optional<double> budget = by_profit ? asked.budget.value_or(INFINITY) : asked.budget;
  if (budget && target) {
    throw invalid(
        "budget and target_throughput are both given; give either the most to spend, or a target "
        "to reach most cheaply");
  }
  if (!budget && !target)
    throw invalid(is_rate ? "give either budget or target_throughput, or a margin"
                          : "give a budget");
  std::optional<Accounts> accounts;
  if (asked.terms) accounts.emplace(plant, *asked.terms);
  // Three prices of 0.1 fit into a budget of 0.3.
  Goal goal{{figure},
            asked.terms.value_or(Terms()).write_off_years,
            budget.value_or(INFINITY) * (1 + 1e-12),
            target};
  if (by_profit) goal.objective.money = accounts->yearly();

  const double usual = is_rate ? kThroughputTolerance : kTimeTolerance;
  const double tolerance = asked.tolerance.value_or(usual);
  Evaluator evaluator({.tolerance = tolerance, .seed = asked.seed, .threads = asked.threads},
                      control);
  const Watch& watch = evaluator.watch();
  double effort = std::clamp(std::pow(usual / tolerance, 2), 0.1, 30.0);
  // Under a time limit the search is sized to take a fifth of it on a fast machine.
  const double work = std::min(kToSearch * effort, 0.2e9 * watch.asked());
  if (!is_rate) effort *= kForTimes;

  std::vector<std::string> relief;
  if (plant.is_shop() && plant.is_open())
    relief = find_start(plans, evaluator, figure, goal.budget);
  Scorer scorer(plans, evaluator, figure, goal.budget, work, planned_trials(plans));
  const Searched searched = search(scorer, goal, work, watch.part(0.5));
  const Confirmed winner =
      winner_of(scorer, searched.ranking, goal, kToRace * effort,
                asked.tolerance ? statistics::kMostNanoseconds : kToConfirm * effort);
  const Result &base = winner.base.result, &result = winner.chosen.result;
  if (accounts && accounts->holding_cost > 0 && std::isinf(base.wip + result.wip)) {
    throw invalid(
        "an unlimited buffer grows without bound, so its holding cost has no end; give the buffer "
        "a size, or holding_cost=0");
  }

  Investment found =
      appraised(scorer, searched.ranking, goal, winner, accounts, kToAppraise * effort);
  found.result = result, found.base = base, found.start = plans.start;
  found.objective = kObjectiveNames[int(figure)], found.by_profit = by_profit;
  found.budget = budget, found.target_throughput = target;
  if (target) found.meets_target = winner.meets_target;
  found.proven =
      searched.is_exhaustive && scorer.has_solved(plans_of(searched.ranking.within(goal.budget)));
  const auto warn = [&](const std::vector<std::string>& more) {
    found.warnings.insert(found.warnings.end(), more.begin(), more.end());
  };
  if (is_at_capacity) warn({kCapacityNote});
  if (searched.is_cut || winner.is_cut)
    warn({"The time limit ended the search early, so there may be better plans."});
  if (winner.error > tolerance && (asked.tolerance || watch.mostly_used()))
    warn({statistics::cut_short(watch, winner.error, general(100 * tolerance, 2) + "%")});
  if (!winner.meets_target) warn({"The best plan found could not be shown to reach the target."});
  found.converged = found.warnings.size() == std::size_t(is_at_capacity);
  warn(relief), warn(failure_notes(scorer, winner.plan));
  if (accounts) {
    found.write_off_years = accounts->write_off_years, found.margin = accounts->margin;
    found.holding_cost = accounts->holding_cost, found.hours_per_year = accounts->hours_per_year;
    if (std::isfinite(accounts->demand)) found.demand = accounts->demand;
    if (result.throughput > accounts->demand)
      warn({"The plan delivers more than the demand, and the surplus earns nothing."});
    warn(accounts->warnings);
  }
  warn(result.warnings);
  return found;
}

}  // namespace tandemq::planning::investment
