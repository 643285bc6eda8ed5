#include "analytic/plant_chain/scope.hpp"

#include <algorithm>
#include <cmath>

#include "analytic/exact/exact.hpp"
#include "math/phase/phase_type.hpp"
#include "model/wording.hpp"

namespace tandemq::plant_chain {
namespace {

using analytic::is_exponential;
using analytic::kExactName;
using analytic::time_refusal;

Refusal cannot(const std::string& what, const Node& node) {
  return {std::string(kExactName) + " cannot model " + what + " at station " + shown(node.name),
          "; use tandemq.simulate"};
}

std::optional<Refusal> times_refusal(const Node& node) {
  const auto place = [&] { return " at station " + shown(node.name); };
  if (!analytic::is_phase_type(node.service[0])) {
    return time_refusal(kExactName, node.service[0], "cycle time" + place(), "phase-type");
  }
  for (const Stop& stop : node.stops) {
    const auto refuse = [&](const Time& time, const char* what) {
      return time_refusal(kExactName, time, what + shown(stop.name) + place(), "exponential");
    };
    if (stop.basis != Basis::kCycles && !is_exponential(stop.every)) {
      return refuse(stop.every, "time between the stops ");
    }
    if (!is_exponential(stop.lasts)) return refuse(stop.lasts, "length of the stop ");
    // Which idle server takes a job then matters, and a state does not keep their order.
    if (stop.basis != Basis::kOperating && node.servers > 1) {
      return cannot("stops by the clock or by cycles on parallel servers", node);
    }
    if (stop.basis == Basis::kClock && stop.crew != kNoIndex && stop.crew == node.operator_crew) {
      return cannot("a stop by the clock that the operator's crew repairs", node);
    }
  }
  return {};
}

std::optional<Refusal> flow_refusal(const Net& net, int i) {
  const Node& node = net.plant.nodes[i];
  const Stage& stage = net.stages[i];
  const auto takes_several = [&](int k) { return net.links[k].need > 1; };
  if (stage.endless && std::ranges::any_of(stage.in, takes_several)) {
    return cannot("batches or packs of new and reworked jobs", node);
  }
  const bool is_fed = net.entry != kNoIndex && net.links[net.entry].to == i;
  if (is_fed && (stage.in.size() > 1 || !stage.carriers_in.empty() || takes_several(net.entry))) {
    return cannot("arrivals beside rework, carriers, a WIP limit or batches", node);
  }
  if (net.cards != kNoIndex && net.links[net.cards].to == i && !stage.in.empty()) {
    return cannot("a WIP limit beside rework", node);
  }
  if (!stage.chooses) return {};
  for (const int k : stage.out) {
    const Link& link = net.links[k];
    const Stage& target = net.stages[link.to];
    const bool direct = link.need == 1 && target.in.size() == 1 && target.carriers_in.empty();
    const auto leaves = [&](int carriers) {
      const Link& loop = net.links[carriers];
      return i != loop.from && loop.loop[i] && !loop.loop[link.to];
    };
    if (stage.made > 1 || target.merges || target.endless || (link.places < link.need && !direct) ||
        std::ranges::any_of(net.loops, leaves)) {
      return cannot("split='free' with batches, into a merge or out of a carrier loop", node);
    }
  }
  return {};
}

bool is_inside(const Link& loop, const Link& link) {
  return !link.carriers && link.from != kNoIndex && link.from != loop.from &&
         loop.loop[link.from] && loop.loop[link.to];
}

// A job that drops out of a loop gives back one carrier, which is right only if it holds one.
std::optional<Refusal> loop_refusal(const Net& net, int k) {
  const Link& loop = net.links[k];
  const auto inside = [&](int link) { return is_inside(loop, net.links[link]); };
  const auto frees = [&](const Fate& fate) { return std::ranges::count(fate.frees, k) > 0; };
  bool drops_out = false;
  const Node* regroups = nullptr;
  for (int i = 0; i < int(net.stages.size()); ++i) {
    if (!loop.loop[i]) continue;
    const Node& node = net.plant.nodes[i];
    const Stage& stage = net.stages[i];
    drops_out |= std::ranges::any_of(stage.fates, frees);
    if (i == loop.from) continue;
    const auto packs = [&](int link) { return inside(link) && net.links[link].need > node.batch; };
    const bool forks = node.split == Split::kAll && std::ranges::count_if(stage.out, inside) > 1;
    const bool enters = i != loop.to && stage.merges && !std::ranges::all_of(stage.in, inside);
    const bool multiplies =
        i == loop.to ? k == net.cards && node.yields != node.pack : node.yields > 1;
    if (forks || enters || multiplies || std::ranges::any_of(stage.in, packs)) regroups = &node;
  }
  if (!drops_out || !regroups) return {};
  return cannot(
      std::string("jobs that are joined or taken apart ") +
          (k == net.cards ? "under a WIP limit" : "in a carrier loop that jobs can leave"),
      *regroups);
}

double choose(double whole, double part) {
  double ways = 1;
  part = std::min(part, whole - part);
  for (double k = 1; k <= part && ways < 1e100; ++k) ways *= (whole - part + k) / k;
  return ways;
}

double server_states(const Node& node) {
  double operating = 0, others = 1;
  for (const Stop& stop : node.stops) {
    if (stop.basis == Basis::kOperating) ++operating;
    if (stop.basis == Basis::kClock) others *= 2;
    if (stop.basis == Basis::kCycles) others *= stop.every.mean + 1;
  }
  const double kinds = count_process_phases({node.service[0]}) * (1 + operating) * others;
  return choose(kinds - 1 + node.servers, node.servers);
}

// The most jobs that a link can hold, or infinity.
double most_jobs(const Net& net, const Link& link) {
  double most = link.places == kUnlimited ? INFINITY : double(link.places);
  if (link.from != kNoIndex)
    most += net.plant.nodes[link.from].servers * double(net.stages[link.from].made);
  for (const int k : net.loops) {
    const Link& loop = net.links[k];
    if (is_inside(loop, link)) most = std::min(most, double(loop.carriers));
  }
  return most;
}

}  // namespace

std::optional<Refusal> refusal(const Net& net) {
  const Plant& plant = net.plant;
  if (plant.arrivals && !is_exponential(*plant.arrivals)) {
    return time_refusal(kExactName, *plant.arrivals, "time between arrivals", "exponential");
  }
  if (plant.arrivals && plant.entry_buffer == kUnlimited) {
    return Refusal{std::string(kExactName) + " needs a finite entry_buffer",
                   "; use tandemq.simulate"};
  }
  for (int i = 0; i < int(plant.nodes.size()); ++i) {
    if (auto found = times_refusal(plant.nodes[i])) return found;
    if (auto found = flow_refusal(net, i)) return found;
  }
  for (const int k : net.loops) {
    if (auto found = loop_refusal(net, k)) return found;
  }
  return {};
}

int open_ended_link(const Net& net) {
  for (int k = 0; k < int(net.links.size()); ++k) {
    if (!net.links[k].carriers && std::isinf(most_jobs(net, net.links[k]))) return k;
  }
  return kNoIndex;
}

// The product of the states of each station and the levels of each link, corrected for the jobs
// that a loop's carriers allow, and for the order of the queues at merges and crews.
double estimated_states(const Net& net) {
  constexpr double kFewPlaces = 3;
  std::vector<double> most, levels;
  for (const Link& link : net.links) {
    const double jobs = link.carriers ? 0 : most_jobs(net, link);
    most.push_back(std::isinf(jobs) ? kFewPlaces : jobs);
    levels.push_back(link.carriers ? 1 : most.back() + 1 + net.plant.nodes[link.to].servers);
  }
  double states = 1;
  for (const int carriers : net.loops) {
    const Link& loop = net.links[carriers];
    double free = 1, count = 0;
    for (std::size_t k = 0; k < levels.size(); ++k) {
      if (levels[k] == 1 || !is_inside(loop, net.links[k])) continue;
      free *= std::exchange(levels[k], 1);
      ++count;
    }
    states *= std::min(free, choose(double(loop.carriers) + count, count));
  }
  for (const double own : levels) states *= own;
  for (std::size_t i = 0; i < net.stages.size(); ++i) {
    states *= server_states(net.plant.nodes[i]);
    if (!net.stages[i].merges) continue;
    double jobs = 0, orders = 1;
    for (const int k : net.stages[i].in) orders *= choose(jobs += most[k], most[k]) / (1 + most[k]);
    states *= std::max(orders, 1.0);
  }
  for (std::size_t crew = 0; crew < net.callers.size(); ++crew) {
    double orders = 1;
    for (double k = net.plant.crews[crew].size; k < double(net.callers[crew].size()); ++k) {
      orders *= (k + 1) / 2;
    }
    states *= orders;
  }
  return states < 1e100 ? states : 1e100;
}

}  // namespace tandemq::plant_chain
