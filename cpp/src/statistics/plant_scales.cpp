#include "statistics/plant_scales.hpp"

#include <algorithm>
#include <cmath>

#include "statistics/open_time.hpp"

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

std::vector<double> product_shares(const Plant& plant) {
  if (!plant.mix.empty()) return plant.mix;
  std::vector<double> shares(plant.products.size());
  double jobs = 0;
  for (const Campaign& campaign : plant.sequence) jobs += double(campaign.jobs);
  for (const Campaign& campaign : plant.sequence) {
    shares[campaign.product] += double(campaign.jobs) / jobs;
  }
  return shares;
}

double mean_service(const Plant& plant, const Node& node) {
  if (node.service.size() == 1) return node.service[0].mean;
  const std::vector<double> shares = product_shares(plant);
  double mean = 0;
  for (std::size_t p = 0; p < shares.size(); ++p) mean += shares[p] * node.service[p].mean;
  return mean;
}

Scales::Scales(const Plant& plant) : fastest(INFINITY), period(common_period(plant)) {
  // The longest path over the arcs that lead forward in the order of the nodes. A station that few
  // jobs reach counts by its share, so that a rare, slow repair bay does not set the scale.
  std::vector<double> reached_at(plant.nodes.size()), reach(plant.nodes.size());
  std::vector<std::vector<const Arc*>> out(plant.nodes.size());
  for (const Arc& arc : plant.arcs) {
    if (arc.carriers == 0 && arc.to > arc.from) out[arc.from].push_back(&arc);
    bunch = std::max(bunch, double(arc.quantity));
  }
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    const Node& node = plant.nodes[i];
    const double open = node.calendar == kNoIndex ? 1 : open_share(plant.calendars[node.calendar]);
    const double mean = mean_service(plant, node), share = reach[i] > 0 ? reach[i] : 1;
    double scv = 0, stretch = 1;
    for (const Time& time : node.service) scv = std::max(scv, time.scv);
    largest_scv = std::max(largest_scv, scv);
    for (const Stop& stop : node.stops) {
      const double lost =
          stop.lasts.mean / stop.every.mean / (stop.basis == Basis::kCycles ? mean : 1);
      stretch += lost;
      if (lost > 1e-3) repair = std::max(repair, stop.lasts.mean / open);
      scv += 2 * lost / (1 + lost) * stop.lasts.mean / mean;
    }
    variability += scv / double(plant.nodes.size());
    const double time = mean * stretch / open,
                 at_once = double(node.batch) * node.pack * node.yields;
    const double left_at = reached_at[i] + share * time;
    passage = std::max(passage, left_at);
    fastest = std::min(fastest, time / node.servers);
    service_rate += node.servers / time;
    bunch = std::max(bunch, at_once * node.servers);
    for (const Arc* arc : out[i]) {
      reached_at[arc->to] = std::max(reached_at[arc->to], left_at + share * arc->transit);
      reach[arc->to] = std::min(reach[arc->to] + share * arc->share.value_or(1), 1.0);
    }
  }
  for (const Arc& arc : plant.arcs) passage = std::max(passage, arc.transit);
  if (plant.arrivals) {
    passage = std::max(passage, plant.arrivals->mean);
    largest_scv = std::max(largest_scv, plant.arrivals->scv);
  }
  for (const Campaign& campaign : plant.sequence) sequence += double(campaign.jobs);
}

}  // namespace tandemq::statistics
