#include <algorithm>

#include "analytic/flow/flow.hpp"
#include "analytic/flow/modes.hpp"
#include "model/wording.hpp"

namespace tandemq::flow {

std::optional<Refusal> refusal(const Plant& plant) {
  const auto cannot = [](const std::string& what) {
    return Refusal{std::string(kName) + " cannot model " + what, "; use tandemq.simulate"};
  };
  // Without splits a station has one link out at most, so this many links make one tree.
  if (plant.arcs.size() + 1 != plant.nodes.size()) return cannot("a plant with several exits");
  if (as_series(plant)) return {};
  for (const Arc& arc : plant.arcs) {
    if (arc.places != kUnlimited) continue;
    return cannot("the unlimited buffer from " + shown(plant.nodes[arc.from].name) + " to " +
                  shown(plant.nodes[arc.to].name));
  }
  return {};
}

std::optional<Refusal> misfit(const Plant& plant) {
  constexpr double kMostScv = 0.25;  // of a steady cycle
  const auto needs = [](const std::string& what) {
    return Refusal{std::string(kName) + " " + what};
  };
  double by_cycles = 0, by_stops = 0;
  for (const Node& node : plant.nodes) {
    const Time& cycle = node.service[0];
    if (cycle.scv > kMostScv) {
      return needs("is made for steady cycles, and station " + shown(node.name) +
                   " has an SCV of " + general(cycle.scv, 3));
    }
    by_cycles += cycle.scv * cycle.mean * cycle.mean;
    for (const Stop& stop : node.stops) by_stops += variance_per_job(node, stop);
  }
  if (by_stops <= by_cycles) return needs("is made for lines that lose their time by stops");
  return {};
}

}  // namespace tandemq::flow
