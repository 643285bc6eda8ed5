#include "model/traffic.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>
#include <utility>

#include "model/graph.hpp"

namespace tandemq {
namespace {

// The jobs that join each arc when every first station starts one. Rework takes several sweeps.
std::vector<double> pushed_flows(const Plant& plant, const Graph& graph,
                                 std::vector<double>& visits) {
  constexpr int kMostSweeps = 5000;
  std::vector<double> flows(plant.arcs.size());
  bool changed = true;
  for (int sweep = 0; changed && sweep < kMostSweeps; ++sweep) {
    changed = false;
    for (const int i : graph.order) {
      const Node& node = plant.nodes[i];
      double taken = node.join == Join::kAll && !graph.is_first[i] ? INFINITY : graph.is_first[i];
      for (const int a : graph.jobs_in[i]) {
        const double brought = flows[a] / plant.arcs[a].quantity;
        taken = node.join == Join::kAll ? std::min(taken, brought) : taken + brought;
      }
      visits[i] = taken / node.pack;
      const double ways = node.split == Split::kFree ? double(graph.jobs_out[i].size()) : 1;
      for (const int a : graph.jobs_out[i]) {
        const double flow =
            visits[i] * node.yields * (1 - node.scrap) * plant.arcs[a].share.value_or(1) / ways;
        changed |= graph.backward[a] && flow > flows[a] * (1 + 1e-12);
        flows[a] = flow;
      }
    }
  }
  return flows;
}

// An assembly takes only what it can use, which holds back the stations that would bring more.
void hold_back(const Plant& plant, const Graph& graph, const std::vector<double>& flows,
               std::vector<double>& visits) {
  std::vector<double> used(plant.nodes.size());
  for (const int i : graph.order | std::views::reverse) {
    for (const int a : graph.jobs_out[i]) {
      const Arc& arc = plant.arcs[a];
      if (graph.backward[a] || flows[a] == 0) continue;
      const Node& target = plant.nodes[arc.to];
      const double taken = visits[arc.to] * target.pack * arc.quantity / flows[a];
      used[i] = std::max(used[i], used[arc.to] * (target.join == Join::kAll ? taken : 1));
    }
    if (used[i] == 0) used[i] = 1;
  }
  for (const int i : graph.order) {
    for (const int a : graph.jobs_in[i]) {
      if (graph.backward[a]) used[plant.arcs[a].from] = used[i];
    }
    visits[i] *= used[i] / used[graph.entry];
  }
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

double time_taken(const Node& node, double run, double setup) {
  double time = run + setup;
  for (const Stop& stop : node.stops) {
    const double part = stop.lasts.mean / stop.every.mean;
    if (stop.basis != Basis::kClock) time += stop.basis == Basis::kCycles ? part : part * run;
  }
  return time / node.batch;
}

double clock_availability(const Node& node) {
  double share = 1;
  for (const Stop& stop : node.stops) {
    if (stop.basis == Basis::kClock) share /= 1 + stop.lasts.mean / stop.every.mean;
  }
  return share;
}

double availability(const Node& node, double mean) {
  return clock_availability(node) * mean / (time_taken(node, mean, 0) * node.batch);
}

double open_share(const Calendar& calendar) {
  double open = 0;
  for (const auto& [from, to] : calendar.open) open += to - from;
  return open / calendar.period;
}

double open_share(const Plant& plant, const Node& node) {
  return node.calendar == kNoIndex ? 1 : open_share(plant.calendars[node.calendar]);
}

Traffic::Traffic(const Plant& plant) : visits(plant.nodes.size()) {
  if (plant.is_shop()) {
    follow_routes(plant);
    return;
  }
  if (plant.arrivals) arrival_rate = 1 / plant.arrivals->mean;
  const std::size_t count = plant.nodes.size();
  if (plant.has_links || std::ranges::any_of(plant.nodes, [](const Node& node) {
        return node.pack > 1 || node.yields > 1;
      })) {
    const Graph graph(plant);
    hold_back(plant, graph, pushed_flows(plant, graph, visits), visits);
    for (std::size_t i = 0; i < count; ++i) {
      const Node& node = plant.nodes[i];
      survival += visits[i] * node.yields * (1 - node.scrap) * graph.exit_share[i];
    }
  } else {
    // A plain row needs no graph, which counts where a closed form takes a microsecond.
    survival = 1;
    for (std::size_t i = 0; i < count; ++i) {
      visits[i] = std::exchange(survival, survival * (1 - plant.nodes[i].scrap));
    }
  }
  for (std::size_t i = 0; i < count; ++i) {
    const Node& node = plant.nodes[i];
    // A station that falls behind catches up, so that speed is the one that bounds the plant.
    const double mean = mean_service(plant, node) / node.catch_up;
    demand.push_back(visits[i] * mean / availability(node, mean) / open_share(plant, node) /
                     node.servers / node.batch);
    least_cycle = std::max(least_cycle, demand.back());
  }
}

Pieces::Pieces(const Plant& plant) : of_station(plant.nodes.size()) {
  const Graph graph(plant);
  const auto carried = [&](const Arc& arc) {
    const Node& target = plant.nodes[arc.to];
    return of_station[arc.to] * target.pack * arc.quantity / target.yields;
  };
  for (const int i : graph.order | std::views::reverse) {
    for (const int a : graph.jobs_out[i]) {
      if (!graph.backward[a]) of_station[i] = std::max(of_station[i], carried(plant.arcs[a]));
    }
    if (of_station[i] == 0) of_station[i] = 1;
  }
  for (const Arc& arc : plant.arcs) of_link.push_back(carried(arc));
}

}  // namespace tandemq
