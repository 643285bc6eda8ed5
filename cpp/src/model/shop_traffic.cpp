// The traffic of a shop.
#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <utility>

#include "model/shop_rules.hpp"
#include "model/traffic.hpp"

namespace tandemq {
namespace {

const Step& step_of(const Plant& shop, const Operation& operation) {
  return shop.routes[operation.route].steps[operation.step];
}

// A lot of a family is set up unless the one before it, taken at random, was of its family too.
void estimate_setups(const Plant& shop, std::vector<Operation>& operations) {
  std::vector<double> all(shop.nodes.size());
  std::map<std::pair<int, int>, double> of_family;
  for (const Operation& each : operations) {
    const Step& step = step_of(shop, each);
    if (!sets_up(shop.nodes[each.node], step)) continue;
    all[each.node] += each.lots;
    if (step.family != kNoIndex) of_family[{each.node, step.family}] += each.lots;
  }
  const auto share = [&](int node, int family) {
    const auto found = of_family.find({node, family});
    return found == of_family.end() || all[node] == 0 ? 0 : found->second / all[node];
  };
  std::map<std::pair<int, int>, std::pair<double, double>> by_pair;  // its chance, and the time
  for (int node = 0; node < std::ssize(shop.nodes); ++node) {
    for (const Changeover& pair : shop.nodes[node].changeovers) {
      auto& [chance, time] = by_pair[{node, pair.to}];
      chance += share(node, pair.from), time += share(node, pair.from) * pair.time.mean;
    }
  }
  for (Operation& each : operations) {
    const Step& step = step_of(shop, each);
    const Node& node = shop.nodes[each.node];
    if (each.has_fixed_setup) continue;
    const auto [listed, time] = by_pair[{each.node, step.family}];
    const double other = std::max(1 - share(each.node, step.family) - listed, 0.0);
    const double usual = step.setup        ? step.setup->mean
                         : node.changeover ? node.changeover->mean
                                           : 0;
    each.setup = time + other * usual;
    each.setup_chance = listed + other * (usual > 0);
  }
}

double demand_per_lot(const Plant& shop, const Operation& operation) {
  const Node& node = shop.nodes[operation.node];
  return time_taken(node, operation.run, operation.setup + operation.teardown) /
         (node.servers * open_share(shop, node) * clock_availability(node));
}

// Pours the lots of one step into its stations as water into vessels, the emptiest first.
void level(const Plant& shop, std::span<Operation> alternatives, std::vector<double>& demand) {
  double lots = 0;
  std::vector<std::pair<Operation*, double>> vessels;
  for (Operation& each : alternatives) {
    const double per_lot = std::max(demand_per_lot(shop, each), 1e-30);
    demand[each.node] -= each.lots * per_lot;
    lots += std::exchange(each.lots, 0);
    vessels.emplace_back(&each, per_lot);
  }
  std::ranges::stable_sort(vessels, {}, [&](const auto& each) { return demand[each.first->node]; });
  double width = 0, height = demand[vessels[0].first->node];
  for (std::size_t k = 0; k < vessels.size() && lots > 0; ++k) {
    width += 1 / vessels[k].second;
    const double next = k + 1 < vessels.size() ? demand[vessels[k + 1].first->node] : INFINITY;
    const double poured = std::min(lots, (next - height) * width);
    for (std::size_t j = 0; j <= k; ++j)
      vessels[j].first->lots += poured / width / vessels[j].second;
    lots -= poured, height = next;
  }
  for (const auto& [each, per_lot] : vessels) demand[each->node] += each->lots * per_lot;
}

}  // namespace

void Traffic::follow_routes(const Plant& shop) {
  for (const Route& route : shop.routes)
    arrival_rate += route.arrivals ? 1 / route.arrivals->mean : 0;
  std::vector<std::pair<std::size_t, std::size_t>> choices;  // the first operation, and how many
  for (int r = 0; r < std::ssize(shop.routes); ++r) {
    const Route& route = shop.routes[r];
    double lots = route.arrivals            ? 1 / route.arrivals->mean / arrival_rate
                  : shop.routes.size() == 1 ? 1
                                            : route.share;
    released.push_back(lots);
    for (int k = 0; k < std::ssize(route.steps); ++k) {
      const Step& step = route.steps[k];
      const int count = int(step.stations.size());
      if (count > 1) choices.emplace_back(operations.size(), count);
      for (int a = 0; a < count; ++a) {
        const auto& [node, time] = step.stations[a];
        operations.push_back({r, k, a, node, lots * step.share / count,
                              time.mean * pieces_of(route, step),
                              step.teardown ? step.teardown->mean : 0,
                              step.setup ? step.setup->mean : 0, double(step.setup.has_value()),
                              step.family == kNoIndex || !sets_up(shop.nodes[node], step)});
      }
      lots *= 1 - step.share * step.scrap;
    }
    finished.push_back(lots);
    survival += lots * route.lot;
  }
  const auto add_up = [&] {
    if (!shop.families.empty()) estimate_setups(shop, operations);
    demand.assign(shop.nodes.size(), 0);
    for (const Operation& each : operations)
      demand[each.node] += each.lots * demand_per_lot(shop, each);
  };
  add_up();
  if (!choices.empty()) {
    for (int sweep = 0; sweep < 100; ++sweep) {
      const std::vector<double> before = demand;
      for (const auto& [first, count] : choices)
        level(shop, std::span(operations).subspan(first, count), demand);
      const auto is_near = [](double one, double other) {
        return std::abs(one - other) <= 1e-9 * other;
      };
      if (std::ranges::equal(before, demand, is_near)) break;
    }
    add_up();
  }
  for (const Operation& each : operations) visits[each.node] += each.lots;
  least_cycle = std::ranges::max(demand);
}

}  // namespace tandemq
