#include "statistics/plant_scales.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tandemq::statistics {
namespace {

// Periods that share no multiple this small are covered by the offsets of the replications.
double common_period(const Plant& plant) {
  constexpr int kMostMultiples = 64;
  double period = 0;
  for (const Calendar& calendar : plant.calendars) period = std::max(period, calendar.period);
  for (int multiple = 1; multiple <= kMostMultiples; ++multiple) {
    const auto divides = [&](const Calendar& calendar) {
      const double times = multiple * period / calendar.period;
      return std::abs(times - std::round(times)) < 1e-9 * times || times > 100;
    };
    if (std::ranges::all_of(plant.calendars, divides)) return multiple * period;
  }
  return period;
}

}  // namespace

bool has_lots(const Plant& plant) {
  const auto changes_count = [](const Node& node) {
    return node.scrap > 0 || node.pack > 1 || node.yields > 1 || node.split == Split::kAll;
  };
  return std::ranges::any_of(plant.nodes, changes_count) ||
         std::ranges::any_of(plant.arcs, [](const Arc& arc) { return arc.quantity > 1; });
}

bool may_grow(const Plant& plant) {
  return std::ranges::any_of(plant.arcs, [](const Arc& arc) { return arc.places == kUnlimited; }) ||
         (plant.is_open() && plant.entry_buffer == kUnlimited);
}

double diffusion_bound(const Plant& plant, const std::vector<double>& rates) {
  // Waits for a crew and stops that overlap pass one station's chance on to others.
  constexpr double kKnockOn = 2;
  if (plant.is_shop()) return INFINITY;
  const auto variance = [](const Time& time) { return time.scv * time.mean * time.mean; };
  const double changes =
      plant.mix.empty() ? double(plant.sequence.size()) / std::max(Scales(plant).sequence, 1.0) : 1;
  double sum = plant.arrivals ? plant.arrivals->scv * plant.arrivals->mean : 0;
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    const Node& node = plant.nodes[i];
    if (rates[i] <= 0) continue;
    // A time that comes with a product of a mix is a matter of chance as a whole.
    const auto of_product = [&](const Time& time) {
      return variance(time) + !plant.mix.empty() * time.mean * time.mean;
    };
    double service = 0, changeover = node.changeover ? of_product(*node.changeover) : 0;
    for (const Time& time : node.service) {
      service = std::max(service, node.service.size() > 1 ? of_product(time) : variance(time));
    }
    for (const Changeover& pair : node.changeovers)
      changeover = std::max(changeover, of_product(pair.time));
    double work = rates[i] *
                  (service + changes * changeover + (node.attended ? variance(*node.attended) : 0));
    double stretch = 1;
    for (const Stop& stop : node.stops) {
      const double per_job = stop.basis == Basis::kCycles ? 1 : mean_service(plant, node);
      const double counted = stop.basis == Basis::kClock ? node.servers : rates[i] * per_job;
      work += counted / stop.every.mean * std::pow(stop.lasts.mean, 2) *
              (stop.every.scv + stop.lasts.scv);
      if (stop.basis != Basis::kCycles) stretch += stop.lasts.mean / stop.every.mean;
    }
    const double open = open_share(plant, node);
    sum += work * std::pow(stretch / (node.servers * open), 2) +
           node.scrap / (1 - node.scrap) / rates[i];
  }
  for (const Arc& arc : plant.arcs) {
    if (arc.share > 0.0 && rates[arc.from] > 0)
      sum += std::min(1 / *arc.share - 1, 10.0) / rates[arc.from];
  }
  return kKnockOn * sum;
}

Scales::Scales(const Plant& plant) : fastest(INFINITY), period(common_period(plant)) {
  for (const Calendar& calendar : plant.calendars) {
    double closed_since = calendar.open.back().second - calendar.period;
    for (const auto& [from, to] : calendar.open) {
      closure = std::max(closure, from - std::exchange(closed_since, to));
    }
  }
  plant.is_shop() ? follow_routes(plant) : follow_links(plant);
}

// Returns how much longer its stops make a service, and adds what they do to its SCV.
double Scales::note_stops(const Plant& plant, const Node& node, double mean, double& scv) {
  double stretch = 1;
  for (const Stop& stop : node.stops) {
    const double lost =
        stop.lasts.mean / stop.every.mean / (stop.basis == Basis::kCycles ? mean : 1);
    stretch += lost;
    if (stop.basis == Basis::kCycles)
      longest_count = std::max(longest_count, stop.every.mean * node.servers);
    if (lost > 1e-3) repair = std::max(repair, stop.lasts.mean / open_share(plant, node));
    scv += 2 * lost / (1 + lost) * stop.lasts.mean / mean;
  }
  return stretch;
}

void Scales::follow_routes(const Plant& shop) {
  const Traffic traffic(shop);
  std::vector<double> work(shop.nodes.size()), times(shop.routes.size()), stretch;
  for (const Operation& each : traffic.operations)
    work[each.node] += each.lots * (each.run + each.setup);
  for (std::size_t i = 0; i < work.size(); ++i) {
    const Node& node = shop.nodes[i];
    double scv = 0;
    stretch.push_back(work[i] > 0 ? note_stops(shop, node, work[i] / traffic.visits[i], scv) /
                                        open_share(shop, node)
                                  : 0);
    bunch = std::max(bunch, double(node.batch));
    service_rate += traffic.visits[i];
  }
  for (const Operation& each : traffic.operations) {
    const Step& step = shop.routes[each.route].steps[each.step];
    times[each.route] += each.lots * ((each.run + each.setup) * stretch[each.node] +
                                      (step.move ? step.move->mean : 0));
    largest_scv = std::max(largest_scv, step.stations[each.alternative].time.scv);
  }
  for (std::size_t r = 0; r < times.size(); ++r) {
    if (times[r] > 0) passage = std::max(passage, times[r] / traffic.released[r]);
    if (const auto& gaps = shop.routes[r].arrivals) largest_scv = std::max(largest_scv, gaps->scv);
  }
  fastest = shop.is_open() ? 1 / traffic.arrival_rate
                           : std::max(traffic.least_cycle, passage / double(shop.wip_limit));
  passage = std::max(passage, shop.is_open() ? fastest : fastest * double(shop.wip_limit));
  usual_cycle = fastest / service_rate * double(shop.nodes.size());
  service_rate /= fastest;
  variability = 1;
}

void Scales::follow_links(const Plant& plant) {
  // The longest path over the arcs that lead forward in the order of the nodes. A station that few
  // jobs reach counts by its share, so that a rare, slow repair bay does not set the scale.
  std::vector<double> reached_at(plant.nodes.size()), reach(plant.nodes.size());
  std::vector<double> cycles;
  std::vector<std::vector<const Arc*>> out(plant.nodes.size());
  for (const Arc& arc : plant.arcs) {
    if (arc.carriers == 0 && arc.to > arc.from) out[arc.from].push_back(&arc);
    bunch = std::max(bunch, double(arc.quantity));
  }
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    const Node& node = plant.nodes[i];
    const double open = open_share(plant, node);
    const double mean = mean_service(plant, node), share = reach[i] > 0 ? reach[i] : 1;
    double scv = 0;
    for (const Time& time : node.service) scv = std::max(scv, time.scv);
    largest_scv = std::max(largest_scv, scv);
    const double stretch = note_stops(plant, node, mean, scv);
    variability += scv / double(plant.nodes.size());
    const double time = mean * stretch / open,
                 at_once = double(node.batch) * node.pack * node.yields;
    const double left_at = reached_at[i] + share * time;
    passage = std::max(passage, left_at);
    fastest = std::min(fastest, time / node.servers);
    cycles.push_back(time / node.servers);
    service_rate += node.servers / time;
    bunch = std::max(bunch, at_once * node.servers);
    for (const Arc* arc : out[i]) {
      reached_at[arc->to] = std::max(reached_at[arc->to], left_at + share * arc->transit);
      reach[arc->to] = std::min(reach[arc->to] + share * arc->share.value_or(1), 1.0);
    }
  }
  std::ranges::sort(cycles);
  usual_cycle = cycles[cycles.size() / 2];
  for (const Arc& arc : plant.arcs) passage = std::max(passage, arc.transit);
  if (plant.arrivals) {
    passage = std::max(passage, plant.arrivals->mean);
    largest_scv = std::max(largest_scv, plant.arrivals->scv);
  }
  for (const Campaign& campaign : plant.sequence) sequence += double(campaign.jobs);
}

}  // namespace tandemq::statistics
