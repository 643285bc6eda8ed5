#include "sim/fluid/fluid.hpp"

#include <algorithm>
#include <cmath>

#include "model/features.hpp"

namespace tandemq::sim {

double stops_per_job(const Plant& plant) {
  double cycle = 0, stops = 0;
  for (const Node& node : plant.nodes) cycle = std::max(cycle, node.service[0].mean / node.servers);
  for (const Node& node : plant.nodes) {
    for (const Stop& stop : node.stops) {
      const double counted = stop.basis == Basis::kCycles  ? 1
                             : stop.basis == Basis::kClock ? cycle * node.servers
                                                           : node.service[0].mean;
      stops += counted / stop.every.mean;
    }
  }
  return stops;
}

double fluid_bias(const Plant& plant) {
  using namespace feature;
  constexpr Features kSupported =
      kServers | kScrap | kBreakdowns | kClockStops | kCycleStops | kSeveralStops | kCalendar;
  const Features features = features_of(plant);
  const auto own_calendar = [&](const Node& node) {
    return node.calendar != plant.nodes[0].calendar;
  };
  if (features & ~kSupported || !(features & kBreakdowns) ||
      std::ranges::any_of(plant.nodes, own_calendar)) {
    return INFINITY;
  }
  // Two equally fast stations with b places between them lose the mean of their SCVs over b + 1 to
  // chance, which a flow does not have; a long row of them loses about twice that. Scrap and
  // parallel servers make the flow into a buffer uneven too.
  double uneven = 0, servers = 1;
  for (const Arc& arc : plant.arcs) {
    if (arc.places == kUnlimited) return INFINITY;
    const Node &from = plant.nodes[arc.from], &to = plant.nodes[arc.to];
    const double spread = from.service[0].scv + from.scrap + to.service[0].scv;
    const double side_by_side = from.servers + to.servers - 2;
    const double places = double(arc.places) + 1;
    uneven = std::max(uneven, spread / places + std::pow(side_by_side / places, 2));
    servers = std::max({servers, double(from.servers), double(to.servers)});
  }
  // Whole jobs on the servers add up to a place per server to each buffer, and half of that on
  // average. A place is worth at most one job to each stop that runs through it, and a stop runs
  // through a third of the line on average.
  const double jobs_per_stop = servers * std::max(1.0, double(plant.nodes.size()) / 6);
  return uneven + jobs_per_stop * stops_per_job(plant);
}

}  // namespace tandemq::sim
