#include "analytic/plant_chain/net.hpp"

#include <algorithm>

namespace tandemq::plant_chain {
Net::Net(const Plant& given) : plant(given) {
  const Graph graph(plant);
  for (const Arc& arc : plant.arcs) {
    const Node& target = plant.nodes[arc.to];
    const std::int64_t each =
        arc.carriers ? target.yields : std::int64_t(arc.quantity) * target.pack;
    links.push_back({arc.from, arc.to, arc.places, each * target.batch, arc.carriers});
  }
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    stages.push_back({graph.jobs_in[i], graph.jobs_out[i], graph.carriers_in[i],
                      graph.carriers_out[i], graph.is_first[i]});
  }
  const Node& first = plant.nodes[graph.entry];
  if (plant.arrivals) {
    entry = int(links.size());
    links.push_back(
        {kNoIndex, graph.entry, plant.entry_buffer, std::int64_t(first.batch) * first.pack});
    stages[graph.entry].endless = false;
    stages[graph.entry].in.push_back(entry);
  }
  for (std::size_t i = 0; i < stages.size(); ++i) {
    const Node& node = plant.nodes[i];
    Stage& stage = stages[i];
    stage.made = std::int64_t(node.batch) * node.yields;
    stage.merges = node.join == Join::kAny && stage.in.size() > 1;
    stage.chooses = node.split == Split::kFree && stage.out.size() > 1;
    stage.assembles =
        (!stage.merges && stage.in.size() > 1) ||
        std::ranges::any_of(stage.in, [&](int k) { return links[k].need > node.batch; });
  }
  for (const CarrierLoop& loop : graph.loops) add_loop(loop);
  if (plant.wip_limit != kUnlimited) add_cards(graph);
  for (int i = 0; i < int(stages.size()); ++i) add_fates(i, graph.exit_share[i]);
  lay_out();
}

void Net::add_loop(const CarrierLoop& loop) {
  loops.push_back(loop.arc);
  Link& link = links[loop.arc];
  link.loop.resize(stages.size());
  for (const int node : loop.nodes) link.loop[node] = true;
  link.returned = link.need;
  for (const int k : loop.arcs) {
    if (links[k].to == link.from) link.returned = links[k].need;
  }
}

void Net::add_cards(const Graph& graph) {
  loops.push_back(cards = int(links.size()));
  const Node& first = plant.nodes[graph.entry];
  Link link{kNoIndex, graph.entry, kUnlimited, std::int64_t(first.batch) * first.pack,
            plant.wip_limit};
  link.loop.resize(stages.size());
  link.loop[graph.entry] = true;
  for (std::vector<int> open{graph.entry}; !open.empty();) {
    const int node = open.back();
    open.pop_back();
    for (const int k : stages[node].out) {
      if (!link.loop[links[k].to]) open.push_back(links[k].to);
      link.loop[links[k].to] = true;
    }
  }
  links.push_back(std::move(link));
  stages[graph.entry].carriers_in.push_back(cards);
}

void Net::add_fates(int i, double exit_share) {
  const Node& node = plant.nodes[i];
  Stage& stage = stages[i];
  const double passing = 1 - node.scrap;
  if (node.scrap > 0) stage.fates.push_back({node.scrap, {}, true});
  if (stage.out.empty() || !plant.arcs[stage.out[0]].share) {
    stage.fates.push_back({passing, stage.out});
  } else {
    for (const int k : stage.out) {
      const double share = *plant.arcs[k].share;
      if (share > 0) stage.fates.push_back({passing * share, {k}});
    }
    if (exit_share > 0) stage.fates.push_back({passing * exit_share});
  }
  for (const int k : loops) {
    const Link& loop = links[k];
    if (!loop.loop[i] || i == loop.from) continue;
    // A job that goes back to the station where carriers are taken takes a new one there.
    const auto stays = [&](int out) {
      return loop.loop[links[out].to] && links[out].to != loop.to;
    };
    for (Fate& fate : stage.fates) {
      if (std::ranges::none_of(fate.links, stays)) fate.frees.push_back(k);
    }
  }
}

void Net::lay_out() {
  slots = int(links.size() + plant.crews.size());
  for (std::size_t i = 0; i < stages.size(); ++i) {
    const Node& node = plant.nodes[i];
    Stage& stage = stages[i];
    stage.first = slots;
    stage.width = kFirstStop + int(node.stops.size());
    for (const Stop& stop : node.stops) {
      stage.counter.push_back(stop.basis == Basis::kCycles ? stage.width++ : kNoIndex);
    }
    for (const int k : stage.out) links[k].hold = stage.width++;
    for (const int k : stage.carriers_out) links[k].hold = stage.width++;
    slots += node.servers * stage.width;
  }
  callers.resize(plant.crews.size());
  for (int i = int(stages.size()) - 1; i >= 0; --i) {
    const Node& node = plant.nodes[i];
    for (int server = 0; server < node.servers; ++server) {
      const auto add = [&](int crew, int field) {
        if (crew != kNoIndex) callers[crew].push_back({i, record(i, server) + field});
      };
      add(node.operator_crew, kOperator);
      for (int s = 0; s < int(node.stops.size()); ++s) {
        add(crew_called(i, node.stops[s]), kFirstStop + s);
      }
    }
  }
}

}  // namespace tandemq::plant_chain
