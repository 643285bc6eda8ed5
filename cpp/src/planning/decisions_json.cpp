// Forecasts and gradients as JSON. They share a file because the JSON library is slow to compile.
#include <nlohmann/json.hpp>

#include "planning/forecast.hpp"

namespace tandemq::planning {
namespace {

using Json = nlohmann::ordered_json;

constexpr double kShares[] = {0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99};

template <class Value>
Json or_null(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

Json or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

void add_mean(Json& to, const std::string& key, const Outcomes& view) {
  const double error = view.mean_error();
  to[key] = view.mean();
  to[key + "_error"] = std::isfinite(error) ? Json(error) : Json();
}

void add_distribution(Json& to, const Outcomes& view, std::optional<double> due,
                      std::optional<double> quota) {
  add_mean(to, "mean", view);
  to["std"] = view.deviation();
  for (const double share : kShares) {
    to["quantiles"].push_back({{"probability", share},
                               {"value", view.quantile(share)},
                               {"error", view.quantile_error(share)}});
  }
  to["chance"] = to["chance_error"] = to["chance_interval"] = nullptr;
  if (!due && !quota) return;
  const double chance = due ? view.chance_within(*due) : view.chance_of_at_least(*quota);
  const auto [low, high] = view.interval_of(chance);
  to["chance"] = chance;
  to["chance_error"] = std::max(chance - low, high - chance);
  to["chance_interval"] = {low, high};
}

}  // namespace

Json order_json(const Outcomes& order, std::optional<double> due) {
  Json figures;
  add_distribution(figures, order, due, {});
  figures["tardiness"] = figures["tardiness_error"] = 0.0;
  if (due) add_mean(figures, "tardiness", order.tardiness(*due));
  return figures;
}

Json to_json(const Forecast& found, bool distributions) {
  const ForecastOptions& asked = found.asked;
  std::optional<std::int64_t> jobs = asked.jobs, quota;
  if (asked.quota) quota = std::int64_t(*asked.quota);
  Json orders = Json::array();
  for (std::size_t k = 0; k < asked.orders.size(); ++k) {
    const ForecastOptions::Order& order = asked.orders[k];
    jobs = jobs.value_or(0) + order.quantity;
    orders.push_back({{"name", order.name},
                      {"product", or_null(order.product)},
                      {"quantity", order.quantity},
                      {"due", or_null(order.due)},
                      {"waits_at", found.waits_at.empty() ? Json() : or_null(found.waits_at[k])}});
    if (distributions) orders.back().update(order_json(found.order(k), order.due));
  }
  Json all = {{"jobs", or_null(jobs)},
              {"horizon", or_null(asked.horizon)},
              {"due", or_null(asked.due)},
              {"quota", or_null(quota)}};
  add_distribution(all, found.whole, asked.due, asked.quota);
  all["orders"] = std::move(orders);
  if (!asked.orders.empty()) {
    add_mean(all, "lateness", found.lateness);
    add_mean(all, "late_orders", found.late_orders);
  }
  if (distributions && !found.criticality.empty())
    all["criticality"] = found.criticality, all["slack"] = found.slack;
  all["state"] = found.state;
  all["start"] = asked.start;
  all["working_time"] = or_null(found.working_time);
  all["time_unit"] = or_null(found.time_unit);
  all["runs"] = found.whole.values.size();
  all["seed"] = asked.seed;
  all["converged"] = found.converged;
  all["warnings"] = found.warnings;
  return all;
}

}  // namespace tandemq::planning
