#include "sim/setup/rare_stops.hpp"

#include <cmath>

#include "sim/setup/stop_start.hpp"

namespace tandemq::sim {

std::vector<Outlook::ForcedStop> rare_stops(const Plant& plant, double window, double runs) {
  constexpr double kForcedShare = 0.25, kEnoughHits = 100;
  struct Candidate {
    int node, stop;
    double chance, lasts;
  };
  std::vector<Candidate> stops;
  for (int i = 0; i < std::ssize(plant.nodes); ++i) {
    const Node& node = plant.nodes[i];
    for (int k = 0; k < std::ssize(node.stops); ++k) {
      const Stop& stop = node.stops[k];
      if (stop.basis == Basis::kCycles || stop.lasts.mean == 0) continue;
      stops.push_back({i, k, node.servers * window / stop.every.mean, stop.lasts.mean});
    }
  }
  // A stop is not rare if the runs see enough others that last at least half as long.
  std::ranges::stable_sort(stops, std::greater(), &Candidate::lasts);
  std::size_t rare = 0;
  double chance = 0, chances = 0, losses = 0;
  for (std::size_t counted = 0; rare < stops.size(); ++rare) {
    for (; counted < stops.size() && 2 * stops[counted].lasts >= stops[rare].lasts; ++counted) {
      chance += stops[counted].chance;
    }
    if (chance >= std::min(kEnoughHits / runs, kForcedShare / 2)) break;
    chances += std::sqrt(stops[rare].chance);
    losses += stops[rare].chance * stops[rare].lasts;
  }
  // Half of the forced runs go by the time that each stop costs, and half more evenly.
  std::vector<Outlook::ForcedStop> forced;
  double lot = 1 - kForcedShare;
  for (const Candidate& stop : std::span(stops).first(window > 0 ? rare : 0)) {
    const double share = (std::sqrt(stop.chance) / chances + stop.chance * stop.lasts / losses) / 2;
    forced.push_back({stop.node, stop.stop, window, lot, lot + kForcedShare * share});
    lot = forced.back().to;
  }
  return forced;
}

void force_stops(Blueprint& blueprint, const Outlook& outlook) {
  for (const auto& [node, stop, window, from, to] : outlook.forced) {
    blueprint.nodes[node].stops[stop].forcing = {std::max(blueprint.ticks(window), 1.0), from, to};
  }
}

std::vector<double> run_weights(const Plant& plant, const Outlook& outlook, std::uint64_t seed,
                                std::size_t runs) {
  if (outlook.forced.empty()) return std::vector<double>(runs, 1);
  Blueprint blueprint(plant, {});
  force_stops(blueprint, outlook);
  // The mixture's density over the plant's own: each part by its share of the runs that were made.
  std::vector<double> densities(runs);
  double free_share = 1;
  for (const Outlook::ForcedStop& each : outlook.forced) {
    const NodePlan& node = blueprint.nodes[each.node];
    const double window = node.stops[each.stop].forcing.window;
    double share = 0;
    for (std::size_t r = 0; r < runs; ++r) share += lot_of(r) >= each.from && lot_of(r) < each.to;
    free_share -= share /= double(runs);
    const double chance = StopStart({seed, 0}, node, 0, each.stop).chance_within(window);
    for (std::size_t r = 0; r < runs && share > 0; ++r) {
      for (int server = 0; server < node.servers; ++server) {
        const bool meets = StopStart({seed, r}, node, server, each.stop).up_left() < window;
        if (meets) densities[r] += share / node.servers / chance;
      }
    }
  }
  for (double& density : densities) density = 1 / (free_share + density);
  return densities;
}

}  // namespace tandemq::sim
