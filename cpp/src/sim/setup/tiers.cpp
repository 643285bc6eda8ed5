#include "sim/setup/tiers.hpp"

#include <cmath>

#include "sim/setup/orders.hpp"

namespace tandemq::sim {
namespace {

constexpr int kMostServers = 64;  // their numbers fit into the six lowest bits of a time
// A recursion keeps a few times for each place, which is 400 bytes in lanes.
constexpr double kMostPlaces = 32'768;
// A recursion runs on until its last station has passed the end. Where that may take more services
// than this for each station, as behind a tiny share, events are faster.
constexpr double kMostServicesBeyondEnd = 50'000;
constexpr std::int64_t kShortLead = 64;
constexpr int kFewestReplicationsInLanes = 3;

// A recursion needs each job's way to follow from its number: nothing may depend on who comes
// first.
bool has_no_competition(const Blueprint& blueprint) {
  using namespace feature;
  constexpr Features kTaken = kServers | kScrap | kTransit | kBreakdowns | kCycleStops |
                              kSeveralStops | kLinks | kAssembly | kMerge | kSplitAll | kSplitFree |
                              kShares | kQuantity | kCarriers | kBatch | kPack | kYields |
                              kSequence | kMix | kProductTimes | feature::kChangeover | kCrews |
                              kRepairCrews | kCalendar;
  if (blueprint.features & ~kTaken) return false;
  const auto node_fits = [](const NodePlan& node) {
    // A merge or a free split of a single link decides nothing.
    return node.route != NodePlan::kFree && (!node.merges || node.inputs.empty()) &&
           (node.servers == 1 || (node.servers <= kMostServers && node.batch == 1)) &&
           std::ranges::all_of(node.returns, [&](const Return& back) {
             return back.carriers == std::floor(back.carriers);
           });
  };
  double places = 0;
  for (const ArcPlan& arc : blueprint.arcs) {
    const std::int64_t taken = taken_per_service(blueprint, arc);
    if (arc.kind == ArcPlan::kEndless || arc.places < arc.carriers) return false;
    if (arc.transit > 0 && taken > 1) return false;
    places += double((can_block(arc) ? arc.places : arc.carriers) + taken);
    places += double(put_per_service(blueprint, arc));
  }
  return places <= kMostPlaces + 16.0 * double(blueprint.arcs.size()) &&
         std::ranges::all_of(blueprint.nodes, node_fits);
}

// A call is answered when no station can move, so none may be held up by anything but the plant
// itself. See recursion/crews.hpp.
bool can_order_calls(const Blueprint& blueprint) {
  const auto node_fits = [](const NodePlan& node) {
    const auto calls = [](const StopPlan& stop) { return stop.crew != kNoIndex; };
    return node.servers == 1 && node.calendar == kNoIndex &&
           (suits_blocks(node) || std::ranges::none_of(node.stops, calls));
  };
  // With transit a free server is a place, which a station tells only when it has all its parts.
  const auto arc_fits = [&](const ArcPlan& arc) {
    const NodePlan& target = blueprint.nodes[arc.to];
    const bool alone = target.inputs.size() + target.carriers_in.size() == 1;
    return arc.carriers > 0 || (can_block(arc) && (arc.transit == 0 || alone));
  };
  return std::ssize(blueprint.nodes) <= kMostServers &&
         std::ranges::all_of(blueprint.nodes, node_fits) &&
         std::ranges::all_of(blueprint.arcs, arc_fits);
}

bool has_fixed_counts(const Blueprint& blueprint) {
  return std::ranges::all_of(blueprint.nodes, [](const NodePlan& node) {
    return node.servers == 1 && node.scrap == 0 && node.route != NodePlan::kShares;
  });
}

// The services of each station for each of the first one's. Empty if the stations are not all
// linked, or if two ways between them bring different numbers of jobs.
std::vector<double> service_ratios(const Blueprint& blueprint) {
  std::vector<double> ratios(blueprint.nodes.size());
  std::vector<int> found{0};
  ratios[0] = 1;
  for (std::size_t k = 0; k < found.size(); ++k) {
    const NodePlan& node = blueprint.nodes[found[k]];
    for (const auto* arcs : {&node.inputs, &node.outputs, &node.carriers_in, &node.carriers_out}) {
      for (const int a : *arcs) {
        const ArcPlan& arc = blueprint.arcs[a];
        const double gain = double(put_per_service(blueprint, arc)) * arc.share *
                            (1 - blueprint.nodes[arc.from].scrap) /
                            double(taken_per_service(blueprint, arc));
        const int other = arc.from == node.index ? arc.to : arc.from;
        const double ratio = ratios[node.index] * (arc.from == node.index ? gain : 1 / gain);
        if (!(ratio > 0 && ratio < kNever)) return {};
        if (ratios[other] == 0) ratios[other] = ratio, found.push_back(other);
        if (std::abs(ratios[other] / ratio - 1) > 1e-9) return {};
      }
    }
  }
  if (found.size() < ratios.size()) return {};
  return ratios;
}

// Plays the counts through until each station has served often enough for all to be back where
// they began, which then repeats for ever.
bool keeps_moving(const Blueprint& blueprint, std::span<const double> ratios, bool full_lead) {
  double rounds = 1;
  for (const double ratio : ratios) {
    const double step = rounds;
    while (std::abs(ratio * rounds - std::round(ratio * rounds)) > 1e-7 * ratio * rounds) {
      if ((rounds += step) > kMostServicesBeyondEnd) return false;
    }
  }
  std::vector<double> due;
  for (const double ratio : ratios) due.push_back(std::round(ratio * rounds));
  if (std::ranges::max(due) > kMostServicesBeyondEnd) return false;
  std::vector<std::int64_t> held;
  for (const ArcPlan& arc : blueprint.arcs) held.push_back(arc.carriers);
  const auto can_start = [&](const NodePlan& node) {
    const auto is_there = [&](int a) {
      return held[a] >= taken_per_service(blueprint, blueprint.arcs[a]);
    };
    const auto has_room = [&](int a) {
      return held[a] <= lead_of(blueprint, blueprint.arcs[a], full_lead);
    };
    return std::ranges::all_of(node.inputs, is_there) &&
           std::ranges::all_of(node.carriers_in, is_there) &&
           std::ranges::all_of(node.outputs, has_room);
  };
  for (bool moved = true; std::exchange(moved, false);) {
    for (const int i : blueprint.graph.order) {
      const NodePlan& node = blueprint.nodes[i];
      for (; due[i] > 0 && can_start(node); --due[i], moved = true) {
        for (const auto* arcs : {&node.inputs, &node.carriers_in}) {
          for (const int a : *arcs) held[a] -= taken_per_service(blueprint, blueprint.arcs[a]);
        }
        for (const auto* arcs : {&node.outputs, &node.carriers_out}) {
          for (const int a : *arcs) held[a] += put_per_service(blueprint, blueprint.arcs[a]);
        }
      }
    }
  }
  return std::ranges::max(due) == 0;
}

// In a tree a station can wait only for a neighbour, and two neighbours never wait for each other
// if the buffer between them can gather what the target needs.
bool is_roomy_tree(const Blueprint& blueprint) {
  return blueprint.arcs.size() + 1 == blueprint.nodes.size() &&
         std::ranges::all_of(blueprint.arcs, [&](const ArcPlan& arc) {
           return arc.kind == ArcPlan::kJobs && taken_per_service(blueprint, arc) <= arc.places + 1;
         });
}

// Jobs in the buffers could lock up a plant with a loop. The others have rules in the event kernel
// that depend on the order of events.
bool can_begin_with(const Blueprint& blueprint, const Outlook& outlook) {
  const auto has_one_server = [&](const Outlook::Down& down) {
    return blueprint.nodes[down.node].servers == 1;
  };
  if (!std::ranges::all_of(outlook.down, has_one_server)) return false;
  if (!outlook.setups.empty() && outlook.warmup + outlook.warmup_spread > 0) return false;
  std::vector<std::int64_t> held(blueprint.arcs.size());
  for (const Outlook::Contents& each : outlook.contents) {
    if (each.jobs == 0) continue;
    if (each.arc == kNoIndex) return false;
    const ArcPlan& arc = blueprint.arcs[each.arc];
    if ((held[each.arc] += each.jobs) > lead_of(blueprint, arc, true) || arc.transit > 0 ||
        (blueprint.products > 1 && each.product == kNoIndex)) {
      return false;
    }
  }
  return std::ranges::count(held, 0) == std::ssize(held) || is_roomy_tree(blueprint);
}

// Setting a recursion up costs about as much as a few jobs at each station, and a little for each
// place, while the event kernel keeps its memory from run to run.
bool is_worth_setting_up(const Blueprint& blueprint, const Outlook& outlook, double good_jobs) {
  constexpr double kFewestJobs = 24;
  const double stations = double(blueprint.nodes.size());
  double jobs = good_jobs + blueprint.ticks(outlook.horizon + outlook.warmup) /
                                std::max(blueprint.longest_service, 1.0);
  double places = 0;
  for (const ArcPlan& arc : blueprint.arcs)
    places += double(can_block(arc) ? arc.places : arc.carriers);
  // The event kernel fills a long line before the first job leaves it.
  if (good_jobs > 0) jobs += stations / 2;
  return jobs >= kFewestJobs && places <= 2 * jobs * stations;
}

// Where scrap and parallel servers meet, the kernels may settle a tie differently. An order that is
// released later must then have no say in the choice between them.
double jobs_that_count(const Blueprint& blueprint, const RankedOrders& ranked) {
  constexpr double kTypicalJobs = 100;
  const bool all = has_fixed_counts(blueprint);
  const double earliest = ranked.orders[ranked.by_release[0]].release;
  double jobs = all ? 0 : kTypicalJobs;
  for (const RankedOrders::Order& order : ranked.orders) {
    if (all || order.release == earliest) jobs += double(order.jobs);
  }
  return jobs;
}

bool draws_products(const Blueprint& blueprint) {
  return blueprint.products > 1 && !blueprint.plant.mix.empty();
}

TierChoice choose_tier(const Blueprint& blueprint, const Options& options, bool by_mix) {
  if (options.fastest_tier == Tier::kEvents || options.level_histograms) return {};
  const bool crews = calls_crews(blueprint);
  if (!has_no_competition(blueprint) || (crews && !can_order_calls(blueprint))) return {};
  const std::vector<double> ratios = service_ratios(blueprint);
  if (ratios.empty()) return {};
  double services = 0, rarest = kNever;
  for (const NodePlan& node : blueprint.nodes) {
    services += ratios[node.index] / double(ratios.size());
    rarest = std::min(rarest, ratios[node.index] / (node.servers + kShortLead));
  }
  if (services / rarest > kMostServicesBeyondEnd) return {};
  if (!has_fixed_counts(blueprint))
    return {is_roomy_tree(blueprint) ? Tier::kRunAhead : Tier::kEvents, crews};
  const bool full_lead = crews || !keeps_moving(blueprint, ratios, false);
  if (full_lead && !keeps_moving(blueprint, ratios, true)) return {};
  const auto is_shifted = [](const simulation::Start& start) { return start.jobs_before > 0; };
  const bool same_products = !by_mix && std::ranges::none_of(options.starts, is_shifted);
  const bool in_lanes = same_products && !crews && options.fastest_tier == Tier::kLanes &&
                        options.replications >= kFewestReplicationsInLanes;
  return {in_lanes ? Tier::kLanes : Tier::kRunAhead, full_lead};
}

// See recursion/book_feed.hpp.
TierChoice for_book(TierChoice choice, const Blueprint& blueprint, const Outlook& outlook,
                    const OrderBook& book) {
  const auto has = [&](Features features) { return (blueprint.features & features) != 0; };
  const auto fills_up = [](const NodePlan& node) {
    return node.first && node.batch * node.pack > 1;
  };
  using namespace feature;
  if (outlook.warmup > 0 || std::ranges::any_of(blueprint.nodes, fills_up)) return {};
  const bool tree = is_roomy_tree(blueprint), surplus = book.has_surplus() || has(kYields);
  if (has(kBatch) && (!tree || surplus)) return {};
  if (has(kScrap) || !book.ranked().has_one_sequence()) {
    const bool row = tree && blueprint.graph.first.size() == 1 && !has(kBatch | kPack | kQuantity);
    return row && !surplus ? TierChoice{Tier::kRunAhead, choice.needs_full_lead, true}
                           : TierChoice{};
  }
  // Between releases, what is left over or goes into a mixed pack would make the counts depend on
  // the times.
  const bool mixes = has(kPack | kQuantity) && (has(kServers) || !outlook.contents.empty());
  if (book.ranked().has_later_releases() && (has(kBatch) || surplus || mixes)) return {};
  return choice;
}

}  // namespace

bool suits_blocks(const NodePlan& node) {
  // The stops of a block are kept in a list.
  const auto is_rare = [&](const StopPlan& stop) {
    return stop.basis == Basis::kCycles || stop.every.mean >= node.longest_service;
  };
  return node.servers == 1 && node.batch * node.pack == 1 &&
         std::ranges::all_of(node.stops, is_rare);
}

std::int64_t taken_per_service(const Blueprint& blueprint, const ArcPlan& arc) {
  const NodePlan& target = blueprint.nodes[arc.to];
  return std::int64_t(target.batch) * (arc.carriers > 0 ? target.yields : target.pack) *
         arc.quantity;
}

std::int64_t put_per_service(const Blueprint& blueprint, const ArcPlan& arc) {
  const NodePlan& source = blueprint.nodes[arc.from];
  if (arc.carriers == 0) return std::int64_t(source.batch) * source.yields;
  const auto back = std::ranges::find(source.returns, &arc - blueprint.arcs.data(), &Return::arc);
  return source.batch * std::int64_t(back->carriers);
}

std::int64_t lead_of(const Blueprint& blueprint, const ArcPlan& arc, bool full) {
  if (full && can_block(arc)) return arc.places;
  return std::min(arc.places, kShortLead + taken_per_service(blueprint, arc));
}

TierChoice choose_tier(const Blueprint& blueprint, const Options& options) {
  return choose_tier(blueprint, options, draws_products(blueprint));
}

TierChoice choose_tier(const Blueprint& blueprint, const Outlook& outlook, const OrderBook* book,
                       std::int64_t runs) {
  // Jobs must leave from one station, which sends them off in the order of time.
  const auto count = [&](NodePlan::Route route) {
    return std::ranges::count(blueprint.nodes, route, &NodePlan::route);
  };
  const double jobs = book ? jobs_that_count(blueprint, book->ranked()) : double(outlook.good_jobs);
  if (count(NodePlan::kExit) != 1 || count(NodePlan::kShares) > 0 || calls_crews(blueprint) ||
      !is_worth_setting_up(blueprint, outlook, jobs)) {
    return {};
  }
  const Options options{.replications = int(std::min<std::int64_t>(runs, lanes_per_runner()))};
  const TierChoice choice = choose_tier(blueprint, options, !book && draws_products(blueprint));
  if (choice.tier == Tier::kEvents || !can_begin_with(blueprint, outlook)) return {};
  return book ? for_book(choice, blueprint, outlook, *book) : choice;
}

double service_cost(const Blueprint& blueprint, Tier tier) {
  // For each service, on average.
  double stops = 0, openings = 0, calendars = 0, lots = 0, timers = 0;
  for (const NodePlan& node : blueprint.nodes) {
    const double work = std::max(node.service[0].mean, 1.0),
                 share = 1.0 / double(blueprint.nodes.size());
    for (const StopPlan& stop : node.stops) {
      stops += share * (stop.basis == Basis::kCycles ? 1 : work) / std::max(stop.every.mean, 1.0);
    }
    if (node.calendar != kNoIndex) {
      const Timetable& table = blueprint.timetables[node.calendar];
      calendars += share;
      openings += share * work * double(table.opens.size()) / table.before.back();
    }
    lots += share * (blueprint.plant.is_shop() ? 1 : node.batch) * (node.pack + node.yields) / 2;
    timers += node.servers;
  }
  switch (tier) {
    case Tier::kLanes:
      return (0.4 + 0.4 * lots) * 16 / lanes_per_runner() + 15 * stops +
             60 * std::min(openings, 1.0);
    case Tier::kRunAhead:
      return (calls_crews(blueprint) ? 8 : 3) + 2 * lots + 8 * calendars + 20 * stops +
             60 * std::min(openings, 1.0);
    default:
      return (blueprint.plant.is_shop() ? 45 : 10) + 8 * lots + 1.5 * std::log2(timers) +
             100 * stops + 20 * openings;
  }
}

}  // namespace tandemq::sim
