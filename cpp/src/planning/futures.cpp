#include "planning/futures.hpp"

#include "model/features.hpp"
#include "model/wording.hpp"
#include "planning/outcomes.hpp"
#include "sim/setup/rare_stops.hpp"
#include "sim/setup/tiers.hpp"
#include "statistics/open_time.hpp"
#include "statistics/plant_warm_up.hpp"
#include "statistics/sections.hpp"
#include "statistics/series_model.hpp"

namespace tandemq::planning {
namespace {

constexpr double kMostOperations = 1e8;
constexpr double kSetUp = 40;       // a station's, in operations
constexpr double kPlantEvent = 40;  // nominal nanoseconds per operation
constexpr std::int64_t kFewestRunsToForce = 20;
constexpr double kLaneStep = 5, kRunAheadStep = 15;

// How far the long-run throughput can lie from that at the end of a warm-up, relative to it.
double throughput_gap(const statistics::Settled& found) {
  if (found.readings.empty()) return 1;
  const statistics::SumTable sums = found.readings.back().sums - found.readings.front().sums;
  const statistics::Estimate estimate = found.run->estimate(sums, false);
  const statistics::Relaxation relaxation(*found.run, sums, estimate);
  return relaxation.throughput_gap(statistics::QueueSet(relaxation.queues().size(), true));
}

double jobs_asked(const sim::Outlook& outlook) {
  double jobs = double(outlook.good_jobs);
  for (const auto& order : outlook.orders) jobs += double(order.jobs);
  return jobs;
}

double jobs_inside(const sim::Outlook& outlook) {
  double jobs = 0;
  for (const auto& each : outlook.contents) jobs += double(each.jobs);
  return jobs;
}

bool varies(const Time& time) { return time.scv > 0; }

bool is_random(const Node& node) {
  // A stop that goes by time starts at a random point of its cycle.
  const auto stop_varies = [](const Stop& stop) {
    return stop.basis != Basis::kCycles || varies(stop.lasts);
  };
  return node.scrap > 0 || std::ranges::any_of(node.service, varies) ||
         std::ranges::any_of(node.stops, stop_varies) ||
         std::ranges::any_of(node.changeovers, varies, &Changeover::time) ||
         (node.changeover && varies(*node.changeover)) || (node.attended && varies(*node.attended));
}

}  // namespace

Futures::Futures(const Plant& plant, sim::Outlook outlook, bool steady, std::uint64_t seed,
                 int threads, const Watch& watch)
    : plant_(plant), outlook_(std::move(outlook)), seed_(seed), threads_(threads) {
  require_only(plant, sim::kLinkFeatures, "forecast");
  if (auto open = statistics::in_open_time(plant, {}, true)) {
    const WorkingTime working(plant.calendars[plant.nodes[0].calendar], outlook_.start);
    sim::Outlook inner = outlook_;
    if (!open->plant.closings) inner.start = 0;
    for (auto& order : inner.orders) order.release = working.within(order.release);
    if (inner.horizon > 0) inner.horizon = working.within(inner.horizon);
    if (!open->plant.closings || sim::forecasts_as_fluid(open->plant, inner, inner.horizon)) {
      never_open_ = outlook_.horizon > 0 && inner.horizon <= 0;
      working_.emplace(working), plant_ = std::move(open->plant), outlook_ = std::move(inner);
    }
  }
  const bool fluid =
      plant_.calendars.empty() && sim::forecasts_as_fluid(plant_, outlook_, outlook_.horizon);
  if (steady) find_warm_up(fluid, watch);
  const sim::Tier tier =
      fluid || never_open_ ? sim::Tier::kEvents : sim::forecast_tier(plant_, outlook_);
  const bool by_events = tier == sim::Tier::kEvents;
  if (!steady && !fluid && by_events && outlook_.good_jobs > 0) hold_back_idle_jobs();
  const std::optional<Line> series = steady ? std::nullopt : as_series(plant_);
  const double operations = fluid    ? fluid_operations()
                            : series ? series_operations(*series) + jobs_inside(outlook_)
                                     : plant_operations(watch.poll()) + jobs_inside(outlook_);
  if (operations > kMostOperations) {
    throw Error(Error::Kind::kUnsupported,
                "one run would take " + general(operations, 3) +
                    " operations (jobs times stations), and a forecast takes " +
                    grouped(kMostOperations) + "; that far ahead, use the throughput");
  }
  if (tier == sim::Tier::kLanes) lanes_ = sim::lanes_per_runner();
  const double each = tier == sim::Tier::kLanes ? kLaneStep
                      : !by_events              ? kRunAheadStep
                                                : kPlantEvent;
  cost_ = each * (operations + kSetUp * double(plant_.nodes.size()));
}

void Futures::find_warm_up(bool fluid, const Watch& watch) {
  constexpr double kNegligibleLoss = 1e-6, kMostJobs = 2e4;
  const statistics::Settled found = statistics::settle(
      plant_, {.tolerance = kDefaultTolerance, .seed = seed_, .threads = threads_},
      {.fluid = fluid, .share = 0.3, .from_empty = true}, watch.part(0.3));
  const statistics::Pace& pace = pace_of(found);
  outlook_.warmup = std::max(found.warm_up.length, pace.job_length);
  // A typical moment may lie within a long repair, which must have had time to begin.
  for (const Node& node : plant_.nodes) {
    for (const Stop& stop : node.stops) {
      const double repair = 2 * stop.lasts.mean * (1 + stop.lasts.scv);
      if (stop.basis != Basis::kOperating || repair < kNegligibleLoss * stop.every.mean) continue;
      outlook_.warmup = std::max(outlook_.warmup, std::min(repair, kMostJobs * pace.job_length));
    }
  }
  outlook_.warmup_spread = 2 * pace.offset_range;
  warnings_ = found.warnings;
  if (!found.warm_up.is_finished()) {
    drift_ = throughput_gap(found);
    warnings_.push_back(
        "Some buffers had not settled when the runs started. The error of the mean covers what "
        "they may still change.");
  }
  // With one product it is enough that such a buffer never runs empty.
  if (!pace.endless_arcs.empty() && !outlook_.orders.empty() && plant_.products.size() > 1) {
    const Node& behind = plant_.nodes[plant_.arcs[pace.endless_arcs[0]].to];
    throw invalid("the buffer in front of " + shown(behind.name) +
                  " grows without bound, so orders have no typical wait in it; give it a size, or "
                  "give its contents in place of steady");
  }
  for (const int arc : pace.endless_arcs) {
    warnings_.push_back(
        statistics::grows_without_bound(shown(plant_.nodes[plant_.arcs[arc].to].name)));
  }
}

// In a row of stations, a job that starts long after the last one that counts can neither overtake
// nor delay it. A limit on the jobs inside leaves those out. Without it a run would fill the whole
// line, at a cost that grows with the square of its length.
void Futures::hold_back_idle_jobs() {
  using namespace feature;
  constexpr Features kInARow = kSeries | kCycleStops | kSeveralStops | kSequence | kMix |
                               kProductTimes | feature::kChangeover | kCalendar;
  if (features_of(plant_) & ~kInARow) return;
  double survival = 1, overtakers = 0;
  for (const Node& node : plant_.nodes) survival *= 1 - node.scrap, overtakers += node.servers - 1;
  // By Chernoff's bound, so many jobs yield too few good ones in fewer than 1 of 1e10 runs.
  const double good = double(outlook_.good_jobs) + overtakers;
  const double jobs = survival == 1 ? good : std::pow(std::sqrt(good + 12) + 3.5, 2) / survival;
  const double limit = std::ceil(jobs + overtakers + jobs_inside(outlook_));
  if (limit < std::min(double(plant_.wip_limit), 1e6)) plant_.wip_limit = std::int64_t(limit);
}

double Futures::fluid_operations() const {
  const sim::Flow flow(plant_);
  const double amount =
      jobs_asked(outlook_) / flow.survival + (outlook_.horizon + outlook_.warmup) * flow.rate;
  return amount / flow.piece * statistics::fluid_piece_cost(flow) / kPlantEvent;
}

double Futures::series_operations(Line unlimited) const {
  const bool has_cards = outlook_.good_jobs == 0 && unlimited.wip_limit != kUnlimited;
  unlimited.wip_limit = kUnlimited;
  const statistics::SeriesModel model(plant_, unlimited);
  const Traffic& traffic = model.traffic;
  double cycle = std::max(traffic.least_cycle, model.arrival_gap);
  const double duration = outlook_.horizon + jobs_asked(outlook_) / traffic.survival * cycle;
  // What stands before an unlimited buffer works at its own pace.
  double own_pace = 0;
  for (std::size_t a = 0; a < plant_.arcs.size() && !has_cards; ++a) {
    own_pace = std::max(own_pace, traffic.demand[a]);
    if (plant_.arcs[a].places != kUnlimited) continue;
    cycle = own_pace;
    break;
  }
  if (model.arrival_gap > 0) cycle = model.arrival_gap;
  return duration / cycle * double(plant_.nodes.size());
}

// No formula gives the pace of every plant, so one short run without calendars measures it.
double Futures::plant_operations(const Poll& poll) const {
  constexpr double kEnoughJobs = 100, kEnoughServices = 2e5;
  Plant open = plant_;
  open.calendars.clear();
  for (Node& node : open.nodes) node.calendar = kNoIndex;
  const statistics::Scales scales(open);
  double open_time = outlook_.horizon + outlook_.warmup + outlook_.warmup_spread / 2, share = 0;
  for (const Node& node : plant_.nodes) share = std::max(share, open_share(plant_, node));
  if (open_time > statistics::Scales(plant_).period) open_time *= share;

  sim::Simulation pilot(open, {.seed = seed_, .replications = 1});
  for (double time = scales.passage / 16;; time *= 2) {
    pilot.advance_to({&time, 1}, 1, poll);
    const sim::Tallies seen = pilot.tallies()[0];
    double services = seen.arrivals;
    for (const sim::NodeTallies& node : seen.nodes) services += node.services;
    const bool too_many = services > kMostOperations;
    if (seen.good_jobs < kEnoughJobs && services < kEnoughServices) continue;
    // A long line has no job at its end yet, and then each station serves each job about once.
    if (seen.good_jobs == 0 && time > 4 * scales.passage && !too_many) continue;
    const double per_job = time > 4 * scales.passage ? services / std::max(seen.good_jobs, 1.0)
                                                     : double(open.nodes.size());
    return services / time * open_time + per_job * jobs_asked(outlook_);
  }
}

bool Futures::certain() const {
  const auto is_drawn = [](const auto& down) { return down.left < 0; };
  const auto is_shared = [](const Arc& arc) { return arc.share.value_or(1) < 1; };
  return never_open_ || !(std::ranges::any_of(plant_.nodes, is_random) ||
                          std::ranges::any_of(plant_.arcs, is_shared) ||
                          std::ranges::any_of(outlook_.down, is_drawn) || outlook_.warmup > 0 ||
                          (plant_.mix.size() > 1 && outlook_.orders.empty()) ||
                          (plant_.arrivals && varies(*plant_.arrivals)));
}

// In the time that the runs count, with their warm-up.
double Futures::longest_run(std::span<const double> outcomes) const {
  double time = outlook_.horizon;
  if (time == 0) time = std::ranges::max(outcomes);
  if (outlook_.horizon == 0 && working_) time = working_->within(time);
  return time + outlook_.warmup + outlook_.warmup_spread;
}

bool Futures::force_rare_stops(std::span<const double> outcomes, std::int64_t runs) {
  if (never_open_ || runs < kFewestRunsToForce) return false;
  const double margin = outlook_.horizon > 0 ? 1 : 1.25;  // for the runs that take longer still
  outlook_.forced = sim::rare_stops(plant_, margin * longest_run(outcomes), double(runs));
  return !outlook_.forced.empty();
}

std::vector<double> Futures::weights(std::size_t runs) const {
  return sim::run_weights(plant_, outlook_, seed_, runs);
}

double Futures::unseen_delay(std::span<const double> outcomes, double runs) const {
  if (never_open_) return 0;
  const double time = longest_run(outcomes);
  double delay = drift_ * (time - outlook_.warmup - outlook_.warmup_spread);
  const auto add = [&](double per_run, double length, double seen) {
    delay += unseen_part(per_run * length, seen);
  };
  const auto longest = [](const Node& node) {
    return std::ranges::max(node.service, {}, &Time::mean).mean;
  };
  const auto forced = [&](const Node& node, const Stop& stop) {
    const auto own = std::ranges::find_if(outlook_.forced, [&](const auto& each) {
      return &plant_.nodes[each.node] == &node && &node.stops[each.stop] == &stop;
    });
    return own == outlook_.forced.end() ? 0 : std::floor((own->to - own->from) * runs);
  };
  const double jobs = outlook_.horizon > 0 ? std::ranges::max(outcomes) + 1 : jobs_asked(outlook_);
  std::map<int, double> hits;  // by the power of 2 in their length, since like stops vouch for all
  for (const Node& node : plant_.nodes) {
    for (const Stop& stop : node.stops) {
      if (stop.basis == Basis::kCycles) continue;
      hits[std::ilogb(stop.lasts.mean)] += runs * time / stop.every.mean + forced(node, stop);
    }
  }
  for (const Node& node : plant_.nodes) {
    for (const Stop& stop : node.stops) {
      if (stop.basis == Basis::kCycles) continue;
      const double lasts = stop.lasts.mean, loss = lasts / stop.every.mean;
      add(time / stop.every.mean, lasts, hits[std::ilogb(lasts)]);
      if (outlook_.warmup > 0) add(loss * std::exp(-outlook_.warmup / lasts), lasts, 0);
    }
    add(jobs * node.scrap, time / jobs, runs * jobs * node.scrap);
    for (std::size_t p = 0; p < plant_.mix.size() && outlook_.orders.empty(); ++p) {
      const double changeover = node.changeover ? node.changeover->mean : 0;
      const double own = node.service[node.service.size() > 1 ? p : 0].mean;
      add(jobs * plant_.mix[p], own + 2 * changeover, runs * jobs * plant_.mix[p]);
    }
  }
  for (const Arc& arc : plant_.arcs) {
    if (arc.share) add(jobs * *arc.share, longest(plant_.nodes[arc.to]), runs * jobs * *arc.share);
  }
  return delay;
}

void Futures::run(std::uint64_t first, std::span<double> outcomes, const Poll& poll) const {
  if (never_open_) return std::ranges::fill(outcomes, 0), void();
  sim::forecast(plant_, outlook_, seed_, first, outcomes, threads_, poll);
  if (!working_ || outlook_.horizon > 0) return;
  for (double& time : outcomes) time = working_->elapsed(time);
}

}  // namespace tandemq::planning
