// The slowest station runs at its own speed. Links before it are then full, and those behind it
// empty, but for the jobs on their way and for the stop-and-go between their levels.
#include "planning/accumulation.hpp"

#include <algorithm>
#include <cmath>

#include "model/conveyors.hpp"
#include "model/features.hpp"
#include "model/graph.hpp"
#include "model/traffic.hpp"

namespace tandemq::planning {

std::vector<Accumulation> accumulations(const Plant& plant) {
  if (!(features_of(plant) & (feature::kTransit | feature::kLevels))) return {};
  const Graph graph(plant);
  const Traffic traffic(plant);
  // The time that each station needs for a job that enters the plant, without its stops.
  std::vector<double> cycles;
  for (const Node& node : plant.nodes) {
    cycles.push_back(traffic.visits[cycles.size()] * mean_service(plant, node) / node.servers /
                     node.batch);
  }
  const auto slowest = std::ranges::max_element(cycles);
  const auto rank = [&](std::ptrdiff_t i) { return std::ranges::find(graph.order, i); };
  std::vector<Accumulation> found;
  for (const Arc& arc : plant.arcs) {
    const bool gathers = halts_target(plant, arc), drains = halts_source(plant, arc);
    if (arc.carriers > 0 || arc.places == kUnlimited || !(arc.transit > 0 || gathers || drains))
      continue;
    const Node &source = plant.nodes[arc.from], &target = plant.nodes[arc.to];
    const double ways = source.split == Split::kFree ? double(graph.jobs_out[arc.from].size()) : 1;
    const double rate = traffic.visits[arc.from] * source.yields * (1 - source.scrap) *
                        arc.share.value_or(1) / ways / *slowest;
    if (!(rate > 0)) continue;
    const bool before = rank(arc.to) <= rank(slowest - cycles.begin());
    const int i = before ? arc.from : arc.to;
    // A target that takes several jobs at once must keep them gathered.
    const double places = double(arc.places) - (needed_from(plant, arc) - 1);
    const bool accumulates = !arc.conveyor || arc.conveyor->accumulates;
    const double most = accumulates ? std::max(places / rate - arc.transit, 0.0) : 0;
    double swing = 0;
    if (before && drains) {
      swing =
          double(std::max<std::int64_t>(arc.places - arc.resume_level, 0)) / rate + source.restart;
    } else if (!before && gathers) {
      swing =
          std::max(double(arc.start_level) - needed_from(plant, arc), 0.0) / rate + target.restart;
    }
    const auto to_make_up = [&](double time, double factor) {
      const double lead = factor * *slowest / cycles[i] - 1;
      return time <= 0 ? 0 : lead > 1e-9 ? time / lead : INFINITY;
    };
    // Before the slowest station the links are full, so one that can catch up does.
    const bool hurries = before || arc.catch_up_level > 0;
    const double slowly = before    ? 0
                          : hurries ? std::min(double(arc.catch_up_level) / rate, most)
                                    : most;
    found.push_back({source.name + "->" + target.name, plant.nodes[i].name, most,
                     std::max(most - swing, 0.0),
                     to_make_up(most - slowly, plant.nodes[i].catch_up) + to_make_up(slowly, 1)});
  }
  return found;
}

}  // namespace tandemq::planning
