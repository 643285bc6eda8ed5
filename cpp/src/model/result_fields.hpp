// The fields of a result and its parts, listed once for JSON and for the Python binding.
#pragma once

#include "tandemq/result.hpp"

namespace tandemq {

inline const char* name_of(Method method) {
  constexpr const char* kNames[] = {"exact", "decomposition", "windows", "simulation"};
  return kNames[int(method)];
}

// The share of its open time for which a station runs, sets up or is down.
inline double station_load(const Result& result, std::size_t i) {
  const double taken = result.busy[i] + result.changeover[i] + result.down[i];
  return taken > 0 ? taken / (1 - result.closed[i]) : 0;
}

// Each calls `visit(name, value)` for its fields.
template <class Visit>
void each_field(const StopLoss& stop, Visit visit) {
  visit("station", stop.station);
  visit("stop", stop.stop);
  visit("down", stop.down);
  visit("waiting", stop.waiting);
}

template <class Visit>
void each_field(const ProductFlow& product, Visit visit) {
  visit("name", product.name);
  visit("throughput", product.throughput);
  visit("sojourn", product.sojourn);
  visit("throughput_error", product.throughput_error);
  visit("sojourn_error", product.sojourn_error);
}

template <class Visit>
void each_field(const RouteFlow& route, Visit visit) {
  visit("name", route.name);
  visit("throughput", route.throughput);
  visit("throughput_error", route.throughput_error);
  visit("sojourn", route.sojourn);
  visit("sojourn_error", route.sojourn_error);
  visit("queue", route.queue);
  visit("setup", route.setup);
  visit("run", route.run);
  visit("move", route.move);
  visit("on_time", route.on_time);
  visit("on_time_error", route.on_time_error);
  visit("tardiness", route.tardiness);
  visit("tardiness_error", route.tardiness_error);
  visit("sojourn_quantiles", route.sojourn_quantiles);
}

template <class Visit>
void each_field(const CrewLoad& crew, Visit visit) {
  visit("name", crew.name);
  visit("load", crew.load);
  visit("wait", crew.wait);
}

template <class Visit>
void each_shop_field(const Result& result, Visit visit) {
  visit("routes", result.routes);
  const auto of_routes = [&](const char* name, double RouteFlow::* field) {
    std::vector<double> values;
    for (const RouteFlow& route : result.routes) values.push_back(route.*field);
    visit(name, std::as_const(values));
  };
  of_routes("route_sojourn", &RouteFlow::sojourn);
  of_routes("route_sojourn_error", &RouteFlow::sojourn_error);
  of_routes("on_time", &RouteFlow::on_time);
  visit("queue", result.queue);
  std::vector<double> load;
  for (std::size_t i = 0; i < result.queue.size(); ++i) load.push_back(station_load(result, i));
  visit("load", std::as_const(load));
  visit("queue_error", result.queue_error);
  visit("load_error", result.load_error);
}

template <class Visit>
void each_field(const Result& result, Visit visit) {
  visit("throughput", result.throughput);
  visit("sojourn", result.sojourn);
  visit("wip", result.wip);
  visit("scrap_rate", result.scrap_rate);
  visit("loss_probability", result.loss_probability);
  visit("entry_level", result.entry_level);
  visit("stations", result.stations);
  visit("busy", result.busy);
  visit("blocked", result.blocked);
  visit("starved", result.starved);
  visit("down", result.down);
  visit("buffer_level", result.buffer_level);
  visit("method", std::string(name_of(result.method)));
  visit("reason", result.reason);
  visit("throughput_error", result.throughput_error);
  visit("sojourn_error", result.sojourn_error);
  visit("time_unit", result.time_unit.empty() ? std::nullopt : std::optional(result.time_unit));
  visit("converged", result.converged);
  visit("warnings", result.warnings);
  visit("changeover", result.changeover);
  visit("waiting", result.waiting);
  visit("closed", result.closed);
  visit("restarting", result.restarting);
  visit("halts", result.halts);
  visit("links", result.links);
  visit("link_flow", result.link_flow);
  visit("stops", result.stops);
  visit("products", result.products);
  visit("crews", result.crews);
  if (!result.routes.empty()) each_shop_field(result, visit);
  if (const auto& chain = result.chain) {
    visit("states", chain->states);
    visit("width", chain->width);
    visit("residual", chain->residual);
  }
  if (const auto& iteration = result.iteration) {
    visit("sweeps", iteration->sweeps);
    visit("residual", iteration->residual);
  }
  if (const auto& run = result.simulation) {
    visit("seed", run->seed);
    visit("jobs", run->jobs);
    visit("replications", run->replications);
    visit("warmup", run->warmup);
    visit("sojourn_quantiles", run->sojourn_quantiles);
    visit("buffer_histograms", run->buffer_histograms);
  }
}

}  // namespace tandemq
