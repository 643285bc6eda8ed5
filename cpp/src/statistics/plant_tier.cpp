#include "statistics/plant_tier.hpp"

#include "network/tiers.hpp"
#include "tandemq/simulation.hpp"

namespace tandemq::statistics {
namespace {

network::Tier fastest_tier(const Plant& plant) {
  return choose_tier(network::Layout(plant, {}), network::Options{}).tier;
}

}  // namespace

bool runs_faster_as_plant(const Plant& series, bool sojourn_histogram) {
  // A series finds the buffers that grow without bound section by section, which is surer.
  if (std::ranges::count(series.arcs, kUnlimited, &Arc::places) > 0) return false;
  simulation::Options options;
  options.sojourn_histogram = sojourn_histogram;
  return !simulation::runs_in_lanes(*as_series(series), options) &&
         fastest_tier(series) != network::Tier::kEvents;
}

// Not those of this processor, so that a seed gives the same result on all.
int plant_lanes(const Plant& plant) {
  return fastest_tier(plant) == network::Tier::kLanes ? 16 : 1;
}

}  // namespace tandemq::statistics
