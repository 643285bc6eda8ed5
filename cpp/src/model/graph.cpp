#include "model/graph.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "model/fields.hpp"
#include "model/wording.hpp"

namespace tandemq {
namespace {

// Searches depth first from the roots. Returns the nodes, the last one to be finished first, and
// marks the arcs that lead to a node on the search's own path.
std::vector<int> search(const Plant& plant, const Graph& graph, const std::vector<int>& roots,
                        std::vector<bool>& backward) {
  enum Mark : char { kNew, kOnPath, kDone };
  std::vector<Mark> marks(plant.nodes.size(), kNew);
  std::vector<int> finished;
  std::vector<std::pair<int, std::size_t>> path;  // a node and its next arc
  backward.assign(plant.arcs.size(), false);
  for (const int root : roots) {
    if (marks[root] != kNew) continue;
    marks[root] = kOnPath;
    path.emplace_back(root, 0);
    while (!path.empty()) {
      const int node = path.back().first;
      if (path.back().second == graph.jobs_out[node].size()) {
        marks[node] = kDone;
        finished.push_back(node);
        path.pop_back();
        continue;
      }
      const int arc = graph.jobs_out[node][path.back().second++], to = plant.arcs[arc].to;
      backward[arc] = marks[to] == kOnPath;
      if (marks[to] == kNew) {
        marks[to] = kOnPath;
        path.emplace_back(to, 0);
      }
    }
  }
  std::ranges::reverse(finished);
  return finished;
}

// Kosaraju's algorithm for the strongly connected components, which also shows the first nodes.
void find_rings(const Plant& plant, Graph& graph) {
  std::vector<int> nodes(plant.nodes.size());
  std::iota(nodes.begin(), nodes.end(), 0);
  graph.ring.assign(nodes.size(), kNoIndex);
  int number = 0;
  for (const int root : search(plant, graph, nodes, graph.backward)) {
    if (graph.ring[root] != kNoIndex) continue;
    graph.ring[root] = number;
    nodes = {root};
    bool entered = false;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      for (const int arc : graph.jobs_in[nodes[k]]) {
        const int from = plant.arcs[arc].from;
        if (graph.ring[from] == kNoIndex) {
          graph.ring[from] = number;
          nodes.push_back(from);
        }
        entered |= graph.ring[from] != number;
      }
    }
    if (!entered) graph.first.push_back(std::ranges::min(nodes));
    ++number;
  }
  std::ranges::sort(graph.first);
}

// Follows the carriers from the loop's target to its source. A merge goes by the first arc that is
// known; `validate` sees to it that the others agree. Both scratch lists are left as zeros.
void count_carriers(const Plant& plant, const Graph& graph, CarrierLoop& loop,
                    std::vector<double>& in_arc, std::vector<double>& at_node) {
  constexpr double kNotYetKnown = -1;
  for (const int arc : loop.arcs) in_arc[arc] = kNotYetKnown;
  const auto inside = [&](int arc) { return in_arc[arc] != 0; };
  std::map<int, int> unknown_arcs;  // of each assembly
  for (const int arc : loop.arcs) {
    const int to = plant.arcs[arc].to;
    if (plant.nodes[to].join == Join::kAll) ++unknown_arcs[to];
  }
  std::vector<int> known = {loop.nodes[0]};
  at_node[known[0]] = 1;
  for (std::size_t k = 0; k < known.size(); ++k) {
    const std::vector<int>& out = graph.jobs_out[known[k]];
    const bool cuts = plant.nodes[known[k]].split == Split::kAll;
    const double pieces = cuts ? double(std::ranges::count_if(out, inside)) : 1;
    for (const int arc : out) {
      if (!inside(arc)) continue;
      in_arc[arc] = at_node[known[k]] / pieces;
      const int to = plant.arcs[arc].to;
      const Node& next = plant.nodes[to];
      if (next.join != Join::kAll && at_node[to] > 0) continue;
      at_node[to] += in_arc[arc] * plant.arcs[arc].quantity * next.pack / next.yields;
      if (next.join != Join::kAll || --unknown_arcs[to] == 0) known.push_back(to);
    }
  }
  for (const int node : loop.nodes) loop.per_job_made.push_back(std::exchange(at_node[node], 0));
  for (const int arc : loop.arcs) loop.per_job_in_arc.push_back(std::exchange(in_arc[arc], 0));
}

void find_loops(const Plant& plant, Graph& graph) {
  // Each node bears the number of the last carrier arc for which it was found.
  std::vector<int> before_source(plant.nodes.size(), kNoIndex), inside = before_source, found;
  std::vector<double> in_arc(plant.arcs.size()), at_node(plant.nodes.size());
  std::size_t searched = 0;
  for (int k = 0; k < int(plant.arcs.size()); ++k) {
    if (plant.arcs[k].carriers <= 0) continue;
    const int source = plant.arcs[k].from, target = plant.arcs[k].to;
    before_source[source] = k;
    found = {source};
    for (std::size_t i = 0; i < found.size(); ++i) {
      if (found[i] == target) continue;
      searched += graph.jobs_in[found[i]].size();
      for (const int arc : graph.jobs_in[found[i]]) {
        const int from = plant.arcs[arc].from;
        if (before_source[from] == k || graph.ring[from] < graph.ring[target]) continue;
        before_source[from] = k;
        found.push_back(from);
      }
    }
    if (searched > kMaxLinksInLoops) {
      throw Error(Error::Kind::kUnsupported, "the carrier loops together span more than " +
                                                 grouped(kMaxLinksInLoops) +
                                                 " links; give fewer or shorter loops");
    }
    CarrierLoop& loop = graph.loops.emplace_back(CarrierLoop{k, {}, {}, {}, {}});
    if (before_source[target] != k) continue;
    inside[target] = k;
    loop.nodes = {target};
    for (std::size_t i = 0; i < loop.nodes.size(); ++i) {
      if (loop.nodes[i] == source) continue;
      for (const int arc : graph.jobs_out[loop.nodes[i]]) {
        const int to = plant.arcs[arc].to;
        if (before_source[to] != k || to == target) continue;
        loop.arcs.push_back(arc);
        if (inside[to] != k) loop.nodes.push_back(to);
        inside[to] = k;
      }
    }
    count_carriers(plant, graph, loop, in_arc, at_node);
  }
}

}  // namespace

Graph::Graph(const Plant& plant)
    : jobs_in(plant.nodes.size()),
      jobs_out(plant.nodes.size()),
      carriers_in(plant.nodes.size()),
      carriers_out(plant.nodes.size()),
      is_first(plant.nodes.size()),
      exit_share(plant.nodes.size(), 1) {
  for (int k = 0; k < int(plant.arcs.size()); ++k) {
    const Arc& arc = plant.arcs[k];
    const bool carriers = arc.carriers > 0;
    (carriers ? carriers_in : jobs_in)[arc.to].push_back(k);
    (carriers ? carriers_out : jobs_out)[arc.from].push_back(k);
    if (!carriers) exit_share[arc.from] -= arc.share.value_or(1);
  }
  for (double& share : exit_share) {
    if (share <= kShareRounding) share = 0;
  }
  find_rings(plant, *this);
  for (const int node : first) is_first[node] = true;
  if (!first.empty()) entry = first[0];
  order = search(plant, *this, first, backward);
  find_loops(plant, *this);
}

}  // namespace tandemq
