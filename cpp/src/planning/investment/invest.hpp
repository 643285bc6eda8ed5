// What to buy: the best or most profitable options for a budget, or the cheapest for a target. The
// fields of the answer are those of the Python classes.
#pragma once

#include "model/result_fields.hpp"
#include "planning/investment/accounts.hpp"
#include "planning/investment/options.hpp"

namespace tandemq::planning::investment {

struct InvestOptions {
  std::vector<Option> options;
  // In place of `with_options`, for changes that are no numbers. Those of `options` then only tell
  // which options exclude each other.
  std::function<Plant(const Plan&)> plant_of = {};
  std::string objective = {};
  std::optional<double> budget = {}, target_throughput = {}, tolerance = {};
  std::optional<Terms> terms = {};
  std::uint64_t seed = 1;
  int threads = 1;
};

struct Purchase {
  Plan counts;
  double cost = 0, yearly_cost = 0, throughput = 0, value = 0, gain = 0, gain_error = 0;
  double more_sojourn = 0, more_wip = 0;
  std::optional<double> profit = {}, profit_error = {}, net_profit = {}, payback = {};
};

struct Investment {
  Purchase own;
  Result result, base;
  Plan start;
  std::string objective;
  std::vector<Purchase> actions, ties, frontier;
  std::optional<double> budget, target_throughput;
  std::optional<bool> meets_target;
  bool proven = false, by_profit = false, converged = true;
  std::optional<double> write_off_years, margin, holding_cost, hours_per_year, demand;
  std::vector<std::string> warnings;
};

Investment invest(const Plant& plant, const InvestOptions& asked, const Control& control);

template <class Visit>
void each_field(const Purchase& purchase, Visit visit) {
  visit("counts", purchase.counts);
  visit("cost", purchase.cost);
  visit("yearly_cost", purchase.yearly_cost);
  visit("throughput", purchase.throughput);
  visit("value", purchase.value);
  visit("gain", purchase.gain);
  visit("gain_error", purchase.gain_error);
  visit("profit", purchase.profit);
  visit("profit_error", purchase.profit_error);
  visit("net_profit", purchase.net_profit);
  visit("payback", purchase.payback);
  visit("more_sojourn", purchase.more_sojourn);
  visit("more_wip", purchase.more_wip);
}

template <class Visit>
void each_field(const Investment& found, Visit visit) {
  each_field(found.own, visit);
  visit("result", found.result);
  visit("base", found.base);
  visit("start", found.start);
  visit("objective", found.objective);
  visit("actions", found.actions);
  visit("ties", found.ties);
  visit("frontier", found.frontier);
  visit("budget", found.budget);
  visit("target_throughput", found.target_throughput);
  visit("meets_target", found.meets_target);
  visit("proven", found.proven);
  visit("by_profit", found.by_profit);
  visit("write_off_years", found.write_off_years);
  visit("margin", found.margin);
  visit("holding_cost", found.holding_cost);
  visit("hours_per_year", found.hours_per_year);
  visit("demand", found.demand);
  visit("converged", found.converged);
  visit("warnings", found.warnings);
}

}  // namespace tandemq::planning::investment
