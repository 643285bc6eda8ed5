#include "model/loads.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "model/features.hpp"
#include "model/fields.hpp"
#include "model/shop_rules.hpp"
#include "model/wording.hpp"

namespace tandemq {
namespace {

// The servers' and the crews' time for one job or lot that enters.
class Work {
 public:
  explicit Work(const Plant& plant)
      : run(plant.nodes.size()),
        setup(run),
        stops(run),
        of_crews(plant.crews.size()),
        plant_(plant) {}

  // `attended` is the part of the run for which the operators stay, if not for all of it.
  void add(int i, double visits, double mean, double set_up, std::optional<double> attended,
           int operators) {
    const Node& node = plant_.nodes[i];
    const double services = visits / node.batch;
    run[i] += services * mean, setup[i] += services * set_up;
    const double stays = std::min(attended.value_or(mean), mean);
    if (node.setter_crew != kNoIndex) of_crews[node.setter_crew] += services * set_up;
    if (node.operator_crew != kNoIndex) {
      of_crews[node.operator_crew] +=
          services * operators * (stays + set_up * (node.setter_crew == kNoIndex));
    }
    for (const Stop& stop : node.stops) {
      if (stop.basis == Basis::kClock) continue;
      const bool by_work = stop.basis == Basis::kOperating;
      const double part = services * stop.lasts.mean / stop.every.mean,
                   lost = part * (by_work ? mean : 1);
      const double watched = by_work && node.operator_crew != kNoIndex ? part * stays : 0;
      stops[i] += lost;
      if (watched > 0) of_crews[node.operator_crew] += watched * operators;
      if (stop.crew != kNoIndex)
        of_crews[stop.crew] += lost - watched * (stop.crew == node.operator_crew);
    }
  }

  std::vector<double> run, setup, stops, of_crews;

 private:
  const Plant& plant_;
};

// `least` leaves out all that a good rule could spare.
Work work_of_shop(const Plant& shop, const Traffic& traffic, bool least) {
  Work work(shop);
  for (const Operation& each : traffic.operations) {
    const Route& route = shop.routes[each.route];
    const Step& step = route.steps[each.step];
    if (least && step.stations.size() > 1) continue;
    std::optional<double> attended;
    if (step.attended) attended = step.attended->mean * pieces_of(route, step);
    if (step.attended && least) {
      // A short run ends the attended part early. This is Scarf's bound on the mean of the two's
      // minimum.
      const double variance = step.stations[0].time.scv * each.run * each.run +
                              step.attended->scv * *attended * *attended;
      attended =
          std::max(*attended + each.run - std::sqrt(variance + std::pow(*attended - each.run, 2)),
                   0.0) /
          2;
    }
    const double setup = least && !each.has_fixed_setup ? 0 : each.setup;
    work.add(each.node, each.lots, each.run, setup + each.teardown, attended, step.operators);
  }
  return work;
}

// For each job, in the order of the sequence or in a random one.
double mean_changeover(const Plant& plant, const Node& node) {
  const auto between = [&](int from, int to) {
    if (from == to) return 0.0;
    for (const Changeover& pair : node.changeovers) {
      if (pair.from == from && pair.to == to) return pair.time.mean;
    }
    return node.changeover ? node.changeover->mean : 0;
  };
  double time = 0, jobs = 0;
  for (std::size_t k = 0; k < plant.sequence.size(); ++k) {
    time +=
        between(plant.sequence[k].product, plant.sequence[(k + 1) % plant.sequence.size()].product);
    jobs += double(plant.sequence[k].jobs);
  }
  if (jobs > 0) return time / jobs * node.servers * node.batch * node.pack;
  for (const Changeover& pair : node.changeovers)
    time += plant.mix[pair.from] * plant.mix[pair.to] * pair.time.mean;
  for (const double share : plant.mix)
    time += node.changeover ? share * (1 - share) * node.changeover->mean : 0;
  return time;
}

Work work_of_line(const Plant& line, const Traffic& traffic) {
  Work work(line);
  for (int i = 0; i < std::ssize(line.nodes); ++i) {
    const Node& node = line.nodes[i];
    const auto attended = node.attended ? std::optional(node.attended->mean) : std::nullopt;
    const double mean = mean_service(line, node) / node.catch_up;
    work.add(i, traffic.visits[i], mean, mean_changeover(line, node), attended, 1);
  }
  return work;
}

// A crew is there while any of its stations is open, which is at most the sum of their shares.
std::vector<double> crew_capacities(const Plant& plant) {
  std::vector<std::set<int>> calendars(plant.crews.size());
  for (const Node& node : plant.nodes) {
    std::vector<int> crews{node.operator_crew, node.setter_crew};
    for (const Stop& stop : node.stops) crews.push_back(stop.crew);
    for (const int crew : crews) {
      if (crew != kNoIndex) calendars[crew].insert(node.calendar);
    }
  }
  std::vector<double> capacities;
  for (std::size_t c = 0; c < calendars.size(); ++c) {
    std::vector<std::pair<double, double>> open;
    std::set<double> periods;
    double share = calendars[c].empty();
    for (const int k : calendars[c]) {
      share += k == kNoIndex ? 1 : open_share(plant.calendars[k]);
      periods.insert(k == kNoIndex ? 0 : plant.calendars[k].period);
      if (k != kNoIndex)
        open.insert(open.end(), plant.calendars[k].open.begin(), plant.calendars[k].open.end());
    }
    if (periods.size() == 1 && !open.empty()) {
      std::ranges::sort(open);
      double reached = share = 0;
      for (const auto& [from, to] : open) {
        share += std::max(to - std::max(from, reached), 0.0) / *periods.begin();
        reached = std::max(reached, to);
      }
    }
    capacities.push_back(plant.crews[c].size * std::min(share, 1.0));
  }
  return capacities;
}

// `rate` is that of the jobs or lots that enter; 0 stands for the highest.
Loads loads_of(const Plant& plant, const Work& work, double rate, double survival) {
  const std::vector<double> capacities = crew_capacities(plant);
  std::vector<double> by_clock(plant.crews.size());
  double most = INFINITY;
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    const Node& node = plant.nodes[i];
    const double open = node.servers * open_share(plant, node);
    most = std::min(
        most, open * clock_availability(node) / (work.run[i] + work.setup[i] + work.stops[i]));
    for (const Stop& stop : node.stops) {
      if (stop.basis != Basis::kClock || stop.crew == kNoIndex) continue;
      by_clock[stop.crew] += open * stop.lasts.mean / (stop.every.mean + stop.lasts.mean);
    }
  }
  for (std::size_t c = 0; c < capacities.size(); ++c) {
    if (capacities[c] > by_clock[c])
      most = std::min(most, (capacities[c] - by_clock[c]) / work.of_crews[c]);
  }
  if (rate == 0 && std::isfinite(most)) rate = most;

  Loads found;
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    const Node& node = plant.nodes[i];
    const double scale = rate / (node.servers * open_share(plant, node));
    found.stations.push_back(node.name);
    found.run.push_back(scale * work.run[i]);
    found.setup.push_back(scale * work.setup[i]);
    found.stops.push_back(scale * work.stops[i] + 1 - clock_availability(node));
    found.load.push_back(found.run[i] + found.setup[i] + found.stops[i]);
  }
  for (std::size_t c = 0; c < capacities.size(); ++c) {
    found.crews.push_back(plant.crews[c].name);
    found.crew_load.push_back((rate * work.of_crews[c] + by_clock[c]) / capacities[c]);
  }
  found.throughput = rate * survival;
  if (!plant.time_unit.empty()) found.time_unit = plant.time_unit;
  return found;
}

std::vector<StationFlow> flows_between(const Plant& shop, const Traffic& traffic, double rate) {
  std::map<std::pair<int, int>, double> flows;
  std::map<int, double> last;  // the lots by the station that they were at last
  auto next = traffic.operations.begin();
  for (const Route& route : shop.routes) {
    last.clear();
    for (const Step& step : route.steps) {
      const auto first = next;
      next += std::ssize(step.stations);
      double lots = 0;
      for (auto each = first; each != next; ++each) lots += each->lots;
      for (auto& [source, come] : last) {
        for (auto each = first; each != next && lots > 0; ++each) {
          flows[{source, each->node}] += come * step.share * each->lots / lots;
        }
        come *= 1 - step.share;
      }
      std::erase_if(last, [&](const auto& each) { return each.second <= 1e-9 * lots; });
      for (auto each = first; each != next; ++each)
        last[each->node] += each->lots * (1 - step.scrap);
    }
  }
  std::vector<StationFlow> found;
  for (const auto& [pair, lots] : flows) {
    if (lots > 0)
      found.push_back({shop.nodes[pair.first].name, shop.nodes[pair.second].name, lots * rate});
  }
  return found;
}

bool has_chance(const Plant& shop) {
  const auto varies = [](const std::optional<Time>& time) { return time && time->scv > 0; };
  const auto step_varies = [&](const Step& step) {
    return varies(step.stations[0].time) || varies(step.setup) || step.share < 1 || step.scrap > 0;
  };
  return (features_of(shop) & feature::kBreakdowns) ||
         std::ranges::any_of(shop.routes, [&](const Route& route) {
           return varies(route.arrivals) || std::ranges::any_of(route.steps, step_varies);
         });
}

// Whether the steps that only these stations can do are too much for them together.
bool exceed_together(const Plant& shop, const Traffic& traffic, const std::vector<bool>& among,
                     double limit) {
  double capacity = 0, needed = 0;
  for (std::size_t i = 0; i < among.size(); ++i) {
    const Node& node = shop.nodes[i];
    if (among[i]) capacity += node.servers * open_share(shop, node) * clock_availability(node);
  }
  double lots = 0, least = INFINITY;
  for (const Operation& each : traffic.operations) {
    const double setup = each.teardown + (each.has_fixed_setup ? each.setup : 0);
    lots += each.lots;
    least = std::min(least, among[each.node] * time_taken(shop.nodes[each.node], each.run, setup));
    if (each.alternative + 1 < std::ssize(shop.routes[each.route].steps[each.step].stations))
      continue;
    needed += std::exchange(lots, 0) * std::exchange(least, INFINITY);
  }
  return capacity > 0 && traffic.arrival_rate * needed >= limit * capacity;
}

}  // namespace

Loads loads(const Plant& plant) {
  const Traffic traffic(plant);
  if (!plant.is_shop())
    return loads_of(plant, work_of_line(plant, traffic), traffic.arrival_rate, traffic.survival);
  require_supply(plant);
  Loads found =
      loads_of(plant, work_of_shop(plant, traffic, false), traffic.arrival_rate, traffic.survival);
  if (traffic.survival > 0)
    found.flows = flows_between(plant, traffic, found.throughput / traffic.survival);
  return found;
}

void require_capacity(const Plant& shop) {
  require_supply(shop);
  if (!shop.is_open()) return;
  const Traffic traffic(shop);
  const Loads usual = loads_of(shop, work_of_shop(shop, traffic, false), traffic.arrival_rate, 0);
  const auto is_full = [](double load) { return load > 1 - 1e-9; };
  if (std::ranges::none_of(usual.load, is_full) && std::ranges::none_of(usual.crew_load, is_full))
    return;
  // Where nothing varies, a station can work all the time without a queue.
  const double limit = has_chance(shop) ? 1 - 1e-9 : 1 + 1e-9;
  const Loads least = loads_of(shop, work_of_shop(shop, traffic, true), traffic.arrival_rate, 0);
  std::vector<bool> full;
  for (const double load : usual.load) full.push_back(load >= limit);
  const auto exceeds = [&](double load) { return load >= limit; };
  if (std::ranges::none_of(least.load, exceeds) && std::ranges::none_of(least.crew_load, exceeds) &&
      !exceed_together(shop, traffic, full, limit)) {
    return;
  }
  std::string named;
  const auto add = [&](const std::string& place, double load) {
    if (exceeds(load))
      named += (named.empty() ? "" : ", ") + place + " has a load of " + figure(load, 3);
  };
  for (std::size_t i = 0; i < full.size(); ++i) add(place_of(shop.nodes[i]), usual.load[i]);
  for (std::size_t c = 0; c < shop.crews.size(); ++c)
    add("crew " + shown(shop.crews[c].name), usual.crew_load[c]);
  throw invalid("the shop is overloaded: " + named +
                "; give fewer lots or more capacity, for loads below 1");
}

}  // namespace tandemq
