#include "sim/setup/blueprint.hpp"

#include <cmath>
#include <utility>

#include "model/conveyors.hpp"
#include "model/shop_rules.hpp"
#include "model/wording.hpp"

namespace tandemq::sim {
namespace {

// Between 10 and 100 million ticks make the shortest mean time. Their number in a unit is 27 times
// a power of ten, so that decimals are whole, and seconds too when the unit is an hour or a day.
double ticks_per_unit_of(const Plant& plant) {
  double shortest = plant.arrivals ? plant.arrivals->mean : kNever;
  const auto note = [&](const Time& time) {
    if (time.mean > 0) shortest = std::min(shortest, time.mean);
  };
  for (const Node& node : plant.nodes) {
    for (const Time& time : node.service) note(time);
    for (const Stop& stop : node.stops) {
      if (stop.basis != Basis::kCycles) note(stop.every);
    }
  }
  for (const Route& route : plant.routes) {
    if (route.arrivals) note(*route.arrivals);
    for (const Step& step : route.steps) {
      const double mean = step.stations[0].time.mean * pieces_of(route, step);
      note(mean > 0 ? Time{mean} : step.setup.value_or(Time{0}));
    }
  }
  if (shortest == kNever) shortest = 1;
  return 27 * std::pow(10.0, std::ceil(std::log10(1e7 / 27 / shortest)));
}

}  // namespace

const Duration* NodePlan::changeover_between(int from, int to) const {
  if (changeovers.empty()) return &changeover;
  const auto pair = [](const PairChangeover& each) { return std::pair(each.from, each.to); };
  const auto found = std::ranges::lower_bound(changeovers, std::pair(from, to), {}, pair);
  return found != changeovers.end() && pair(*found) == std::pair(from, to) ? &found->time : nullptr;
}

Blueprint::Blueprint(const Plant& given, std::span<const int> endless_arcs, const Book* its_book)
    : plant(given),
      book(its_book),
      graph(given),
      ticks_per_unit(ticks_per_unit_of(given)),
      products(std::max(int(given.products.size()), 1)),
      own_features(tandemq::own_features(given)),
      features(own_features) {
  for (const Calendar& calendar : plant.calendars)
    timetables.emplace_back(calendar, ticks_per_unit);
  double sum = 0;
  for (const double share : plant.mix) mix_ends.push_back(float(sum += share));
  // The shares may sum to a little less than 1, and the last ones may be 0.
  for (float& end : mix_ends) end = end == float(sum) ? 1 : end;
  if (plant.arrivals) arrivals = duration(*plant.arrivals);
  std::map<std::string_view, int> occurrences;
  nodes.reserve(plant.nodes.size());
  for (const Node& node : plant.nodes) add_node(node, occurrences[node.name]++);
  if (plant.is_shop()) {
    add_routes();
    return;
  }
  add_arcs(endless_arcs);
  find_reached();
  std::vector<double> carried(arcs.size());
  for (const CarrierLoop& loop : graph.loops) add_returns(loop, carried);
}

int Blueprint::product_of(float uniform) const {
  return int(std::ranges::lower_bound(mix_ends, uniform) - mix_ends.begin());
}

void Blueprint::enter_sequence(std::int64_t released, std::size_t& campaign,
                               std::int64_t& jobs) const {
  campaign = jobs = 0;
  if (released == 0 || plant.sequence.empty()) return;
  std::int64_t round = 0;
  for (const Campaign& each : plant.sequence) round += each.jobs;
  for (jobs = released % round; jobs >= plant.sequence[campaign].jobs; ++campaign) {
    jobs -= plant.sequence[campaign].jobs;
  }
}

Duration Blueprint::duration(const Time& time, std::vector<const Law*>* slots) {
  Duration out{ticks(time.mean)};
  if (time.scv == 0) return out;
  const Law& law = laws_.try_emplace({time.shape, time.scv, time.parameters}, time).first->second;
  if (std::holds_alternative<law::Constant>(law.form)) return out;
  out.law = &law;
  if (!slots) return out;
  const std::size_t slot = std::ranges::find(*slots, &law) - slots->begin();
  if (slot == slots->size() && slot < 1024) slots->push_back(&law);
  out.slot = int(slot % ServiceDraws::kLaws);
  return out;
}

void Blueprint::add_node(const Node& node, int occurrence) {
  const int i = int(nodes.size());
  NodePlan& plan = nodes.emplace_back(NodePlan{.index = i,
                                               .key = station_key(node.name, occurrence),
                                               .servers = node.servers,
                                               .batch = node.batch,
                                               .pack = node.pack,
                                               .yields = node.yields,
                                               .calendar = node.calendar,
                                               .inputs = graph.jobs_in[i],
                                               .outputs = graph.jobs_out[i],
                                               .carriers_in = graph.carriers_in[i],
                                               .carriers_out = graph.carriers_out[i]});
  features |= plan.features = features_of(node);
  plan.first = graph.is_first[i];
  plan.merges = plan.first || (node.join == Join::kAny && plan.inputs.size() > 1);
  plan.reserves = plant.block_before_service && !plan.outputs.empty();
  plan.scrap = float(node.scrap);
  plan.restart = ticks(node.restart), plan.catch_up = node.catch_up;
  if (plan.outputs.empty()) {
    plan.route = NodePlan::kExit;
  } else if (plan.outputs.size() == 1 && graph.exit_share[i] == 0) {
    plan.route = NodePlan::kEvery;
  } else if (plant.arcs[plan.outputs[0]].share) {
    plan.route = NodePlan::kShares;
  } else {
    plan.route = node.split == Split::kFree ? NodePlan::kFree : NodePlan::kEvery;
  }

  std::vector<const Law*> slots;
  for (const Time& time : node.service) {
    plan.service.push_back(duration(time, &slots));
    plan.longest_service = std::max(plan.longest_service, plan.service.back().mean);
  }
  longest_service = std::max({longest_service, plan.longest_service, 1.0});
  plan.service.resize(products, node.service.empty() ? Duration{} : plan.service[0]);
  slots.clear();
  plan.changes_over = products > 1 && (node.changeover || !node.changeovers.empty());
  if (node.changeover) plan.changeover = duration(*node.changeover);
  for (const Changeover& pair : node.changeovers) {
    plan.changeovers.push_back({pair.from, pair.to, duration(pair.time, &slots)});
  }
  std::ranges::sort(plan.changeovers, {},
                    [](const PairChangeover& each) { return std::pair(each.from, each.to); });

  for (const Stop& stop : node.stops) {
    const bool counts = stop.basis == Basis::kCycles;
    plan.stops.push_back({stop.basis, counts ? Duration{stop.every.mean} : duration(stop.every),
                          duration(stop.lasts), stop.crew});
    plan.has_clock_stops |= stop.basis == Basis::kClock;
  }
  plan.operator_crew = node.operator_crew;
  plan.attends_part = node.attended.has_value();
  if (node.attended) plan.attended = duration(*node.attended);
}

void Blueprint::add_arcs(std::span<const int> endless_arcs) {
  std::map<std::pair<int, int>, int> parallel;
  for (const Arc& arc : plant.arcs) {
    if (arc.carriers == 0 && nodes[arc.from].route == NodePlan::kFree)
      ++parallel[{arc.from, arc.to}];
  }
  for (const Arc& arc : plant.arcs) {
    ArcPlan& plan = arcs.emplace_back(
        ArcPlan{arc.carriers > 0 ? ArcPlan::kCarriers : ArcPlan::kJobs, arc.from, arc.to,
                arc.places, arc.carriers, arc.quantity, ticks(arc.transit), arc.share.value_or(1)});
    features |= plan.features = features_of(arc);
    const bool holds_jobs = arc.carriers == 0;
    plan.uses_free_servers = plan.transit > 0 || (holds_jobs && plant.block_before_service);
    plan.offered = holds_jobs && nodes[arc.from].route == NodePlan::kFree;
    plan.pulls_offers = plan.offered && plan.transit == 0 && parallel[{arc.from, arc.to}] == 1;
    plan.needed = std::int64_t(needed_from(plant, arc));
    NodePlan &source = nodes[arc.from], &target = nodes[arc.to];
    if (halts_target(plant, arc)) plan.start_level = arc.start_level, target.halts = true;
    if (halts_source(plant, arc)) plan.resume_level = arc.resume_level, source.halts = true;
    if (target.catch_up > 1) plan.catch_up_level = arc.catch_up_level;
    plan.rigid = arc.conveyor && !arc.conveyor->accumulates && plan.transit > 0;
    target.controlled |= plan.rigid || plan.catch_up_level > 0;
  }
  for (const int a : endless_arcs) {
    if (a < 0 || a >= std::ssize(arcs) || arcs[a].places < kUnlimited || arcs[a].carriers > 0) {
      throw refusal("an endless arc", std::to_string(a), "the index of an unlimited link of jobs");
    }
    arcs[a].kind = ArcPlan::kEndless;
    arcs[a].transit = 0;
    arcs[a].uses_free_servers = arcs[a].pulls_offers = false;
  }
  for (const NodePlan& node : nodes) {
    double sum = 0;
    for (const int a : node.outputs) arcs[a].share_end = float(sum += arcs[a].share);
    for (const int a : node.outputs) {
      if (graph.exit_share[node.index] == 0 && arcs[a].share_end == float(sum))
        arcs[a].share_end = 1;
    }
  }
  NodePlan& first = nodes[graph.entry];
  if (plant.arrivals) {
    first.entry = entry = int(arcs.size());
    arcs.push_back({ArcPlan::kEntry, kNoIndex, first.index, plant.entry_buffer});
    arcs.back().uses_free_servers = true;
  }
  if (plant.wip_limit < kUnlimited) {
    first.limit = limit = int(arcs.size());
    arcs.push_back({ArcPlan::kLimit, kNoIndex, first.index, kUnlimited, plant.wip_limit});
  }
  for (int a = 0; a < std::ssize(arcs); ++a) {
    if (arcs[a].uses_free_servers) nodes[arcs[a].to].roomy_inputs.push_back(a);
  }
  for (NodePlan& node : nodes) {
    node.controlled |= node.halts;
    node.seats =
        node.halts || node.reserves || node.limit != kNoIndex || !node.roomy_inputs.empty();
  }
}

void Blueprint::find_reached() {
  std::vector<int> found = graph.first;
  for (const int i : found) nodes[i].reached = true;
  for (std::size_t k = 0; k < found.size(); ++k) {
    const NodePlan& node = nodes[found[k]];
    bool overflows = true;
    for (const int a : node.outputs) {
      ArcPlan& arc = arcs[a];
      arc.used = overflows && arc.share > 0;
      overflows &= !arc.offered || arc.places < kUnlimited;
      if (arc.used && !std::exchange(nodes[arc.to].reached, true)) found.push_back(arc.to);
    }
  }
}

// `carried` is scratch: the carriers per job in each arc of the loop, and else 0.
void Blueprint::add_returns(const CarrierLoop& loop, std::span<double> carried) {
  const int source = arcs[loop.arc].from;
  for (std::size_t k = 0; k < loop.arcs.size(); ++k) carried[loop.arcs[k]] = loop.per_job_in_arc[k];
  for (std::size_t k = 0; k < loop.nodes.size(); ++k) {
    const int i = loop.nodes[k];
    NodePlan& node = nodes[i];
    const double per_job = loop.per_job_made[k];
    if (i == source) {
      node.returns.push_back({loop.arc, per_job * node.yields});
      continue;
    }
    node.scrap_returns.push_back({loop.arc, per_job});
    node.exit_returns.push_back({loop.arc, per_job});
    const bool cuts = node.route == NodePlan::kEvery;
    for (const int a : node.outputs) {
      if (carried[a] > 0) {
        arcs[a].carries.push_back({loop.arc, carried[a]});
      } else if (!cuts) {
        arcs[a].returns.push_back({loop.arc, per_job});
      }
    }
  }
  for (const int a : loop.arcs) carried[a] = 0;
}

}  // namespace tandemq::sim
