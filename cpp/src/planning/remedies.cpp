#include "planning/remedies.hpp"

#include <algorithm>
#include <cmath>

#include "model/loads.hpp"

namespace tandemq::planning {
namespace {

// Just below 1 the queues are still endless in practice, so a remedy aims lower.
constexpr double kWorkable = 0.95, kHighest = 0.98, kFull = 1 - 1e-9;
constexpr int kLargestCut = 90, kLargestLotFactor = 10;  // per cent, and times

class RemedySearch {
 public:
  // `place` is that of a station, or of a crew after all stations.
  RemedySearch(const Plant& shop, std::size_t place, const Watch& watch)
      : shop_(shop), place_(place), watch_(watch) {}

  // Adds the least of the sizes from 1 to `most` that is enough.
  void add(int most, const std::function<Lever(int)>& lever_of) {
    if (most < 1 || watch_.expired()) return;
    const double least = load_with(lever_of(most));
    if (least > kHighest) return;
    const double goal = least <= kWorkable ? kWorkable : kHighest;
    int too_small = 0, enough = most;
    while (enough - too_small > 1) {
      const int size = (too_small + enough) / 2;
      (load_with(lever_of(size)) <= goal ? enough : too_small) = size;
    }
    found.push_back({lever_of(enough), load_with(lever_of(enough))});
  }

  std::vector<Remedy> found;

 private:
  double load_with(const Lever& lever) const {
    watch_.poll()();
    Plant changed = shop_;
    try {
      lever.apply(changed);
      validate(changed);
    } catch (const Error&) {
      return INFINITY;
    }
    const Loads own = loads(changed);
    return place_ < own.load.size() ? own.load[place_] : own.crew_load[place_ - own.load.size()];
  }

  const Plant& shop_;
  const std::size_t place_;
  const Watch& watch_;
};

// As many more as would do even if some of the load did not shrink with them.
int most_more(int present, double load) {
  return int(std::min(std::ceil(2 * present * load), 1e6));
}

// The route whose set-ups take most of the station's time, if it has any.
int most_set_up(const Plant& shop, const Traffic& traffic, int node) {
  std::vector<double> times(shop.routes.size());
  for (const Operation& each : traffic.operations) {
    if (each.node == node) times[each.route] += each.lots * (each.setup + each.teardown);
  }
  const auto most = std::ranges::max_element(times);
  return *most > 0 ? int(most - times.begin()) : kNoIndex;
}

std::vector<Remedy> of_station(const Plant& shop, const Traffic& traffic, int i, double load,
                               const Watch& watch) {
  RemedySearch search(shop, i, watch);
  const Node& node = shop.nodes[i];
  search.add(most_more(node.servers, load), [&](int n) { return more_machines(shop, i, n); });
  search.add(kLargestCut, [&](int n) { return shorter_cycle(shop, i, n / 100.0); });
  search.add(kLargestCut, [&](int n) { return shorter_setups(shop, i, n / 100.0); });
  for (int s = 0; s < std::ssize(node.stops); ++s) {
    search.add(kLargestCut, [&](int n) { return shorter_stop(shop, i, s, n / 100.0); });
  }
  if (const int r = most_set_up(shop, traffic, i); r != kNoIndex) {
    const int lot = shop.routes[r].lot;
    search.add(int(std::min((kLargestLotFactor - 1.0) * lot, 1e8)),
               [&](int n) { return other_lots(shop, r, i, lot + n); });
  }
  return std::move(search.found);
}

}  // namespace

std::vector<Overload> overloads_of(const Plant& shop, const Watch& watch) {
  const Loads all = loads(shop);
  const Traffic traffic(shop);
  std::vector<Overload> found;
  for (int i = 0; i < std::ssize(shop.nodes); ++i) {
    if (all.load[i] < kFull) continue;
    found.push_back(
        {all.stations[i], all.load[i], of_station(shop, traffic, i, all.load[i], watch)});
  }
  for (int c = 0; c < std::ssize(shop.crews); ++c) {
    if (all.crew_load[c] < kFull) continue;
    RemedySearch search(shop, shop.nodes.size() + c, watch);
    search.add(most_more(shop.crews[c].size, all.crew_load[c]),
               [&](int n) { return more_members(shop, c, n); });
    found.push_back({all.crews[c], all.crew_load[c], std::move(search.found)});
  }
  std::ranges::stable_sort(found, {}, [](const Overload& each) { return -each.load; });
  return found;
}

}  // namespace tandemq::planning
