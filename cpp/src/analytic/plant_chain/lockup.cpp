#include "analytic/plant_chain/lockup.hpp"

#include <algorithm>

#include "model/wording.hpp"

namespace tandemq::plant_chain {
namespace {

struct Wait {
  int node, on;
  std::string how;
  int full_link = kNoIndex;
};

Wait wait_of(const Net& net, const State& state, const std::vector<bool>& stuck, int node) {
  const Stage& stage = net.stages[node];
  for (std::size_t crew = 0; crew < net.callers.size(); ++crew) {
    const auto& callers = net.callers[crew];
    const auto waits = [&](Caller c) { return c.node == node && state.slots[c.slot] > kAnswered; };
    const auto holds = [&](Caller c) { return stuck[c.node] && state.slots[c.slot] == kAnswered; };
    const auto holder = std::ranges::find_if(callers, holds);
    if (holder == callers.end() || std::ranges::none_of(callers, waits)) continue;
    return {node, holder->node,
            "waits for crew " + shown(net.plant.crews[crew].name) + ", held by"};
  }
  for (int k = 0; k < net.plant.nodes[node].servers; ++k) {
    const int* server = &state.slots[net.record(node, k)];
    for (const auto* links : {&stage.out, &stage.carriers_out}) {
      for (const int link : *links) {
        if (server[net.links[link].hold] == 0 && server[kMode] != kChoosing) continue;
        return {node, net.links[link].to, "is blocked by", link};
      }
    }
  }
  for (const auto* links : {&stage.carriers_in, &stage.in}) {
    for (const int k : *links) {
      const Link& link = net.links[k];
      if (state.slots[k] >= link.need) continue;
      if (k == net.cards) {
        const auto has_jobs = [&](int in) { return state.slots[in] > 0; };
        for (int other = 0; other < int(stuck.size()); ++other) {
          if (!link.loop[other] || std::ranges::none_of(net.stages[other].in, has_jobs)) continue;
          return {node, other, "is held by the WIP limit, with jobs in front of"};
        }
      } else if (link.from != kNoIndex && stuck[link.from]) {
        return {node, link.from, link.carriers ? "waits for carriers from" : "waits for jobs from"};
      }
    }
  }
  return {node, node, "waits for"};
}

}  // namespace

Error lock_up(const Net& net, const State& state, const std::vector<bool>& stuck, int first) {
  std::vector<Wait> path;
  std::vector<int> place(stuck.size(), kNoIndex);
  int node = first;
  for (; place[node] == kNoIndex; node = path.back().on) {
    place[node] = int(path.size());
    path.push_back(wait_of(net, state, stuck, node));
  }
  const auto name = [&](int at) { return shown(net.plant.nodes[at].name); };
  std::string ring = name(node), advice = "add carriers or crew members in that ring";
  for (std::size_t k = place[node]; k < path.size(); ++k) {
    const Wait& wait = path[k];
    ring += (int(k) == place[node] ? " " : ", which ") + wait.how + " " + name(wait.on);
    if (wait.full_link == kNoIndex) continue;
    advice = "give the link from " + name(wait.node) + " to " + name(wait.on) +
             " a larger or unlimited buffer";
  }
  return {Error::Kind::kDeadlock, "the plant can lock up: " + ring + "; " + advice};
}

}  // namespace tandemq::plant_chain
