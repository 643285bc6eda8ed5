#include "planning/objective.hpp"

#include "model/wording.hpp"
#include "planning/variants.hpp"

namespace tandemq::planning {
namespace {

using statistics::Measurement, statistics::Noisy;

// The rests may be of one cause, and so add up.
void add_to(Noisy& sum, double factor, const Noisy& term) {
  if (factor == 0) return;
  sum.noise.resize(term.noise.size());
  sum.value += factor * term.value, sum.rest += std::abs(factor) * term.rest;
  statistics::add(sum.noise, factor, term.noise);
}

// By Little's law its relative error is that of the throughput and the sojourn time together.
Noisy noisy_wip(const Measurement& found) {
  const Result& result = found.result;
  Noisy wip;
  if (std::isfinite(result.wip)) {
    add_to(wip, result.wip / result.throughput, noisy(found, Figure::kThroughput));
    add_to(wip, result.wip / result.sojourn, noisy(found, Figure::kSojourn));
  }
  wip.value = result.wip;
  return wip;
}

}  // namespace

Figure objective_of(const Plant& plant, const std::string& name) {
  const bool is_open_shop = plant.is_shop() && plant.is_open();
  if (name.empty()) return is_open_shop ? Figure::kSojourn : Figure::kThroughput;
  const auto known = std::ranges::find(kObjectiveNames, name);
  if (known == kObjectiveNames.end()) {
    throw refusal("objective", shown(name), "'throughput', 'sojourn', 'tardiness' or 'on_time'");
  }
  const auto figure = Figure(known - kObjectiveNames.begin());
  const auto refuse = [&](const char* reason) {
    return invalid("objective is " + shown(name) + ", but " + reason);
  };
  if (figure == Figure::kThroughput && is_open_shop) {
    throw refuse("the shop delivers what arrives; give 'sojourn', or a mix and a wip_limit");
  }
  if (figure == Figure::kSojourn && !plant.is_shop() && !takes_all_arrivals(plant)) {
    throw refuse("no arrivals fix the line's throughput; give 'throughput'");
  }
  if (figure > Figure::kSojourn && !has_due_times(plant)) {
    throw refuse("no lot has a due time; give routes a lead_time");
  }
  return figure;
}

bool has_due_times(const Plant& plant) {
  return std::ranges::any_of(plant.routes,
                             [](const Route& own) { return own.lead_time.has_value(); });
}

double value_of(const Result& result, Figure figure) {
  if (figure == Figure::kThroughput) return result.throughput;
  if (figure == Figure::kSojourn) return result.sojourn;
  double sum = 0;
  for (const RouteFlow& route : result.routes) {
    sum += route.throughput * (figure == Figure::kOnTime ? route.on_time : route.tardiness);
  }
  return sum / result.throughput;
}

double scale_of(const Result& result, Figure figure) {
  if (figure == Figure::kOnTime) return 1;
  return figure == Figure::kThroughput ? result.throughput : result.sojourn;
}

statistics::Difference gain_of(const statistics::Measurement& variant,
                               const statistics::Measurement& base, Figure figure) {
  const auto [value, error] = difference(variant, base, figure);
  return {figure == Figure::kThroughput || figure == Figure::kOnTime ? value : -value, error};
}

bool Objective::needs_only_throughput() const {
  return figure == Figure::kThroughput && !(money && money->holding_cost > 0) &&
         !limits.max_sojourn && !limits.max_wip && !limits.max_tardiness && !limits.min_on_time;
}

Noisy Objective::score(const Measurement& found, double cost) const {
  Noisy sum;
  if (!money) return add_to(sum, sign(), noisy(found, figure)), sum;
  Noisy sold = noisy(found, Figure::kThroughput);
  sum.noise.resize(sold.noise.size());
  const double error = std::hypot(statistics::length(sold.noise), sold.rest);
  if (sold.value > money->demand) {
    sold = {money->demand, sum.noise, std::max(2 * error - (sold.value - money->demand), 0.0) / 2};
  }
  add_to(sum, money->margin, sold);
  add_to(sum, -money->holding_cost, noisy_wip(found));
  sum.value -= cost;
  return sum;
}

// A profit may be near 0, and then a tenth of what the jobs earn stands in for it.
double Objective::scale(const Result& result, double cost) const {
  if (!money) return scale_of(result, figure);
  const double earned = money->margin * std::min(result.throughput, money->demand);
  const double held = money->holding_cost > 0 ? money->holding_cost * result.wip : 0;
  return std::max(std::abs(earned - held - cost), 0.1 * std::max(earned, held));
}

std::vector<Objective::Slack> Objective::slacks(const Measurement& found) const {
  std::vector<Slack> all;
  const auto add = [&](const char* name, double room, const Noisy& own, double scale) {
    all.push_back({name, room, std::hypot(statistics::length(own.noise), own.rest), scale});
  };
  const auto limit = [&](const char* name, const std::optional<double>& bound, Figure of) {
    if (!bound || (std::isinf(*bound) && Objective{of}.sign() < 0)) return;
    const Noisy own = noisy(found, of);
    add(name, Objective{of}.sign() * (own.value - *bound), own, scale_of(found.result, of));
  };
  limit("min_throughput", limits.min_throughput, Figure::kThroughput);
  limit("max_sojourn", limits.max_sojourn, Figure::kSojourn);
  limit("max_tardiness", limits.max_tardiness, Figure::kTardiness);
  limit("min_on_time", limits.min_on_time, Figure::kOnTime);
  if (std::isfinite(limits.max_wip.value_or(INFINITY))) {
    add("max_wip", *limits.max_wip - found.result.wip, noisy_wip(found), found.result.wip);
  }
  return all;
}

Objective checked_objective(const Plant& plant, const std::string& name,
                            const std::optional<Money>& money, const Limits& limits) {
  if ((limits.max_tardiness || limits.min_on_time) && !has_due_times(plant)) {
    throw invalid(std::string(limits.min_on_time ? "min_on_time" : "max_tardiness") +
                  " is given, but no lot has a due time; give routes a lead_time");
  }
  if (name == "profit" || (name.empty() && money)) {
    if (!money) throw refusal("margin", "missing", "what a good job earns, for a profit");
    return {Figure::kThroughput, money, limits};
  }
  if (!name.empty() && !std::ranges::count(kObjectiveNames, name)) {
    throw refusal("objective", shown(name),
                  "'throughput', 'sojourn', 'tardiness', 'on_time' or 'profit'");
  }
  if (money) throw refusal("objective", shown(name), "'profit', or no margin");
  if (name == "throughput") return {Figure::kThroughput, {}, limits};
  const bool is_sojourn = name == "sojourn" || (name.empty() && takes_all_arrivals(plant));
  return {is_sojourn ? Figure::kSojourn : objective_of(plant, name), {}, limits};
}

}  // namespace tandemq::planning
