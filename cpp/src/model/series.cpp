#include "model/series.hpp"

#include <algorithm>

namespace tandemq {

double availability(const Station& station) {
  if (!station.failures) return 1;
  return station.failures->up.mean / (station.failures->up.mean + station.failures->repair.mean);
}

double variance_with_repairs(const Station& station) {
  const Time& service = station.service;
  const double stretched = service.mean / availability(station);
  double variance = service.scv * stretched * stretched;
  if (station.failures) {
    const Time &up = station.failures->up, &repair = station.failures->repair;
    variance += service.mean / up.mean * repair.mean * repair.mean * (up.scv + repair.scv);
  }
  return variance;
}

bool is_random(const Line& line) {
  return (line.arrivals && line.arrivals->scv > 0) ||
         std::ranges::any_of(line.stations, [](const Station& station) {
           return station.service.scv > 0 || station.scrap > 0 || station.failures;
         });
}

Result blank_result(const Plant& plant) {
  Result result;
  for (const Node& node : plant.nodes) {
    result.stations.push_back(node.name);
    for (const Stop& stop : node.stops) result.stops.push_back({node.name, stop.name});
  }
  for (auto* shares :
       {&result.busy, &result.blocked, &result.starved, &result.down, &result.changeover,
        &result.waiting, &result.closed, &result.restarting, &result.halts}) {
    shares->resize(plant.nodes.size());
  }
  result.buffer_level.resize(plant.arcs.size());
  if (plant.has_links) {
    for (const Arc& arc : plant.arcs) {
      result.links.emplace_back(plant.nodes[arc.from].name, plant.nodes[arc.to].name);
    }
    result.link_flow.resize(plant.arcs.size());
  }
  for (const std::string& product : plant.products) result.products.push_back({product});
  for (const Crew& crew : plant.crews) result.crews.push_back({crew.name});
  for (const Route& route : plant.routes) result.routes.push_back({route.name});
  if (plant.is_shop()) result.queue.resize(plant.nodes.size());
  result.time_unit = plant.time_unit;
  return result;
}

void set_rate(Result& result, const Plant& plant, const Line& line, double rate,
              const std::vector<double>& blocked_part) {
  const Traffic traffic(plant);
  result.throughput = rate * traffic.survival;
  result.scrap_rate = rate * (1 - traffic.survival);
  auto stop = result.stops.begin();
  for (std::size_t i = 0; i < line.stations.size(); ++i) {
    const Station& station = line.stations[i];
    const double busy = rate * traffic.visits[i] * station.service.mean / station.servers;
    const double up = availability(station);
    const double down = station.failures && station.failures->by_clock ? 1 - up : busy / up - busy;
    const double idle = std::max(1 - busy - down, 0.0);
    const double blocked = i == 0 && !line.arrivals ? 1 : blocked_part[i];
    result.busy[i] = busy;
    result.down[i] = down;
    result.blocked[i] = idle * blocked;
    result.starved[i] = idle * (1 - blocked);
    if (station.failures) stop++->down = down;
  }
  for (std::size_t k = 0; k < result.link_flow.size(); ++k) {
    result.link_flow[k] = rate * traffic.visits[plant.arcs[k].to];
  }
}

}  // namespace tandemq
