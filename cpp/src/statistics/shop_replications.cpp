#include "statistics/shop_replications.hpp"

#include "model/result_fields.hpp"
#include "model/shop_rules.hpp"
#include "statistics/histograms.hpp"

namespace tandemq::statistics {
namespace {

enum {
  kWaitingLots,
  kLotsIn,
  kLotsOut,
  kSampled,
  kWorkByBacklog,
  kSupplyByBacklog,
  kWorkSquares,
  kQueueWidth
};
enum {
  kLots,
  kScrappedLots,
  kLate,
  kLeadTime,
  kQueued,
  kSetUp,
  kMoved,
  kTardiness,
  kSupply,
  kSupplySquares,
  kRouteWidth
};

double total(const Column& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

}  // namespace

std::unique_ptr<PlantReplications> replicate(const Plant& plant, const SimulateOptions& options,
                                             int replications, const Pace& pace,
                                             std::vector<simulation::Start> starts) {
  if (plant.is_shop())
    return std::make_unique<ShopReplications>(plant, options, replications, pace);
  return std::make_unique<PlantReplications>(plant, options, replications, pace, std::move(starts));
}

ShopReplications::ShopReplications(const Plant& shop, const SimulateOptions& options,
                                   int replications, const Pace& pace)
    : PlantReplications(shop, options, replications, pace),
      traffic_(shop),
      queue_columns_(width_),
      route_columns_(width_ + kQueueWidth * shop.nodes.size()) {
  width_ = route_columns_ + kRouteWidth * shop.routes.size();
  for (std::size_t r = 0; r < shop.routes.size(); ++r)
    pieces_per_lot_ += traffic_.released[r] * shop.routes[r].lot;
}

std::size_t ShopReplications::of_queue(std::size_t node, int field) const {
  return queue_columns_ + kQueueWidth * node + field;
}

std::size_t ShopReplications::of_route(std::size_t route, int field) const {
  return route_columns_ + kRouteWidth * route + field;
}

void ShopReplications::append_row(std::vector<double>& row, const sim::Tallies& tallies) const {
  PlantReplications::append_row(row, tallies);
  for (const sim::QueueTallies& own : tallies.queues) {
    row.insert(row.end(), {own.content, own.joined, own.taken, own.sampled_excess,
                           own.work_by_backlog, own.supply_by_backlog, own.square_excess});
  }
  for (const sim::RouteTallies& own : tallies.routes) {
    row.insert(row.end(), {own.lots, own.scrapped, own.late, own.sojourn, own.queued, own.set_up,
                           own.moved, own.tardiness, own.supply_excess, own.square_excess});
  }
}

void ShopReplications::reset() {
  PlantReplications::reset();
  lead_times_.clear();
}

SumTable ShopReplications::sums(const Watch& watch) {
  SumTable table = PlantReplications::sums(watch);
  lead_times_[position_] = kernel_.lead_times();
  return table;
}

// In pieces, as the shop's WIP is.
std::vector<Queue> ShopReplications::queues(const SumTable& sums) const {
  std::vector<Queue> found;
  for (int i = 0; i < std::ssize(plant_.nodes); ++i) {
    const Column none(sums.rows());
    Queue& queue = found.emplace_back(Queue{none, none, none, none, waits(sums, i, sim::kStarved)});
    add(queue.level, pieces_per_lot_, per_time(sums, of_queue(i, kWaitingLots)));
    add(queue.in, pieces_per_lot_, sums.column(of_queue(i, kLotsIn)));
    add(queue.out, pieces_per_lot_, sums.column(of_queue(i, kLotsOut)));
  }
  return found;
}

// A backlog B takes B / (c (1 - load)) to work off at c servers, and delays each piece that comes
// by B / c. So chance that adds x to it adds (B x + x^2 / 2) / (c^2 (1 - load)) of waiting for each
// piece per time. Summed over a run these terms have a mean of 0, and they explain most of the
// noise of a busy station (the approximating martingales of Henderson and Glynn, 2002).
std::vector<Column> ShopReplications::controls(const SumTable& sums) const {
  const Regression plain(sums.rows());
  const auto rate = [&](std::size_t column) { return plain.mean(per_time(sums, column)); };
  const std::size_t nodes = plant_.nodes.size(), routes = plant_.routes.size();
  const double wip = std::max(rate(kGoodSojourn), 1e-300),
               pieces = std::max(rate(kGoodJobs), 1e-300);
  const double lots = plant_.is_open() ? traffic_.arrival_rate : pieces / traffic_.survival;
  std::vector<double> flow(nodes), by_backlog(nodes), by_work(nodes);
  for (const Operation& each : traffic_.operations)
    flow[each.node] += lots * each.lots * plant_.routes[each.route].lot;

  enum { kOfWork, kOfSupply, kPlainWork, kPlainSupply, kDirect, kSquares, kStops, kCount };
  std::vector<Column> all(kCount, Column(sums.rows()));
  for (std::size_t i = 0; i < nodes; ++i) {
    if (flow[i] == 0) continue;
    const Node& node = plant_.nodes[i];
    const double servers = node.servers * open_share(plant_, node),
                 size = flow[i] / (lots * traffic_.visits[i]);
    const double idle = plain.mean(waits(sums, int(i), sim::kStarved));
    const double spare = std::max({idle, 1 - lots * traffic_.demand[i], 0.02});
    by_backlog[i] = flow[i] / (servers * servers * spare * wip);
    by_work[i] = rate(of_queue(i, kWaitingLots)) * size / (servers * spare * wip);
    Column work = work_excess(sums, i);
    add(work, 1, per_time(sums, of_queue(i, kSampled)));
    add(all[kOfWork], by_backlog[i], per_time(sums, of_queue(i, kWorkByBacklog)));
    add(all[kOfSupply], by_backlog[i], per_time(sums, of_queue(i, kSupplyByBacklog)));
    add(all[kSquares], by_backlog[i] / 2, per_time(sums, of_queue(i, kWorkSquares)));
    add(all[kPlainWork], by_work[i], work);
    if (plant_.is_open()) add(all[kDirect], size / wip, work);
    if (!node.stops.empty()) add(all[kStops], by_work[i] + size / wip, stop_excess(sums, i));
  }
  std::vector<double> congestion(routes), squares(routes);
  for (const Operation& each : traffic_.operations) {
    if (each.lots == 0) continue;
    const double work = (each.run + each.setup + each.teardown) / plant_.nodes[each.node].batch;
    const double share = each.lots / traffic_.released[each.route];
    congestion[each.route] += share * work * by_work[each.node];
    squares[each.route] += share * work * work * by_backlog[each.node] / 2;
  }
  for (std::size_t r = 0; r < routes; ++r) {
    const Column supply = per_time(sums, of_route(r, kSupply));
    const double seen = rate(of_route(r, kLots)), size = plant_.routes[r].lot;
    const double longer = seen > 0 ? rate(of_route(r, kLeadTime)) / seen / wip - 1 / pieces : 0;
    add(all[kPlainSupply], congestion[r], supply);
    add(all[kDirect], plant_.is_open() ? size * longer : size / pieces, supply);
    add(all[kSquares], squares[r], per_time(sums, of_route(r, kSupplySquares)));
  }
  // Each control costs a degree of freedom, so few replications take them with the weights above.
  if (sums.rows() < 4 * kCount) {
    for (const int k : {kOfSupply, kDirect, kSquares, kStops}) add(all[kOfWork], 1, all[k]);
    all.resize(sums.rows() >= 8);
  }
  for (Column& control : period_controls(sums)) all.push_back(std::move(control));
  return all;
}

Estimate ShopReplications::estimate(const SumTable& sums, bool use_controls) const {
  const Regression fit = regression(sums, use_controls);
  Estimate found = estimate_by(fit, sums);
  Result& result = found.result;
  const double pieces = std::exchange(found.jobs, 0);
  bool scraps = false;
  for (std::size_t r = 0; r < plant_.routes.size(); ++r) {
    found.jobs +=
        total(sums.column(of_route(r, kLots))) + total(sums.column(of_route(r, kScrappedLots)));
    scraps |= traffic_.finished[r] < traffic_.released[r];
  }
  found.pieces_per_job = pieces / found.jobs;
  found.sojourn_floor = found.throughput_floor +=
      3 * (scales_.bunch + scales_.largest_scv) / found.jobs;
  if (scraps) found.little_gap.clear();
  if (plant_.is_open()) {
    found.throughput_is_known = true;
    std::ranges::fill(found.throughput_noise, 0);
    result.throughput = traffic_.arrival_rate * traffic_.survival;
    result.scrap_rate = scraps ? traffic_.arrival_rate * pieces_per_lot_ - result.throughput : 0;
    if (!scraps) result.wip = result.throughput * result.sojourn;
  }
  for (int i = 0; i < std::ssize(plant_.nodes); ++i) set_station(i, found, sums, fit);
  for (std::size_t r = 0; r < plant_.routes.size(); ++r) set_route(r, found, sums, fit);
  return found;
}

void ShopReplications::set_station(int i, Estimate& found, const SumTable& sums,
                                   const Regression& fit) const {
  Result& result = found.result;
  const double waited = fit.mean(sums.column(of_queue(i, kWaitingLots)));
  const double queue = result.queue[i] = std::max(waited, 0.0) / fit.mean(sums.column(kElapsed));
  Column taken(sums.rows());
  for (const sim::State state : {sim::kBusy, sim::kSettingUp, sim::kDown}) {
    add(taken, 1, waits(sums, i, state));
  }
  // A station that few lots reach may not have had a queue yet.
  const double load = station_load(result, i);
  const double unseen = 3 / std::max(total(sums.column(of_queue(i, kLotsIn))), 1.0);
  found.stations.push_back(
      {{queue, fit.noise(per_time(sums, of_queue(i, kWaitingLots))), unseen * (queue + load)},
       {load, fit.noise(taken), unseen * load}});
}

void ShopReplications::set_route(std::size_t r, Estimate& found, const SumTable& sums,
                                 const Regression& corrected) const {
  // A few lots tell nothing of how they depend on the controls.
  constexpr double kFewLots = 300;
  Result& result = found.result;
  RouteFlow& route = result.routes[r];
  RouteNoise& own = found.routes.emplace_back();
  const Column lots = sums.column(of_route(r, kLots)), times = sums.column(of_route(r, kLeadTime));
  const double seen = total(lots);
  const double share = traffic_.finished[r] * plant_.routes[r].lot / traffic_.survival;
  route.throughput = share * result.throughput;
  if (!found.throughput_is_known)
    route.throughput_error =
        route.throughput * std::hypot(length(found.throughput_noise), found.throughput_floor);
  if (seen == 0) {
    // Its lots would meet the queues that all lots meet.
    for (const Step& step : plant_.routes[r].steps) {
      const auto& [node, time] = step.stations[0];
      const double taken = total(sums.column(of_queue(node, kLotsOut)));
      if (taken > 0)
        route.queue += step.share * total(sums.column(of_queue(node, kWaitingLots))) / taken;
      const double stretch = step.share / open_share(plant_, plant_.nodes[node]);
      route.run += stretch * time.mean * pieces_of(plant_.routes[r], step);
      route.setup += step.setup ? stretch * step.setup->mean : 0;
      route.move += step.move ? step.share * step.move->mean : 0;
    }
    route.sojourn = route.sojourn_error = route.queue + route.setup + route.run + route.move;
    if (const auto& allowed = plant_.routes[r].lead_time) {
      route.on_time = route.sojourn <= *allowed, route.on_time_error = 1;
      route.tardiness = std::max(route.sojourn - *allowed, 0.0),
      route.tardiness_error = route.sojourn;
    }
    found.sojourn_floor += share * std::abs(route.sojourn / result.sojourn - 1);
    own = {{route.sojourn, {}, route.sojourn_error},
           {route.tardiness, {}, route.tardiness_error},
           {route.on_time, {}, route.on_time_error}};
    return;
  }
  const bool is_sure = seen > kFewLots && corrected.mean(lots) > 0 && corrected.mean(times) > 0;
  const Regression fit = is_sure ? corrected : Regression(sums.rows());
  const auto per_lot = [&](int field, Column* noise = nullptr) {
    Column values = sums.column(of_route(r, field));
    const double mean = fit.mean(values) / fit.mean(lots);
    add(values, -mean, lots);
    if (noise) add(*noise = Column(sums.rows()), 1 / fit.mean(lots), fit.noise(values));
    return std::max(mean, 0.0);
  };
  const auto error = [](const Noisy& of) { return std::hypot(length(of.noise), of.rest); };
  own.sojourn.value = route.sojourn = per_lot(kLeadTime, &own.sojourn.noise);
  own.sojourn.rest = route.sojourn * (found.throughput_floor + 3 / seen);
  route.sojourn_error = error(own.sojourn);
  route.queue = per_lot(kQueued), route.setup = per_lot(kSetUp), route.move = per_lot(kMoved);
  route.run = std::max(route.sojourn - route.queue - route.setup - route.move, 0.0);
  own.on_time.value = 1;
  if (!plant_.routes[r].lead_time) return;
  own.on_time.value = route.on_time = 1 - std::min(per_lot(kLate, &own.on_time.noise), 1.0);
  for (double& part : own.on_time.noise) part = -part;
  own.tardiness.value = route.tardiness = per_lot(kTardiness, &own.tardiness.noise);
  // Lots are late in spells, of which a run may have seen none.
  own.on_time.rest =
      std::min(3 * (1 + route.sojourn * route.throughput / plant_.routes[r].lot) / seen, 1.0);
  own.tardiness.rest = own.on_time.rest * route.sojourn;
  route.on_time_error = error(own.on_time), route.tardiness_error = error(own.tardiness);
}

void ShopReplications::add_histograms(Result& result, double from) const {
  PlantReplications::add_histograms(result, from);
  std::vector<sim::TimeCounts> counts = lead_times_.rbegin()->second;
  const auto earlier = lead_times_.find(from);
  for (std::size_t r = 0; r < counts.size(); ++r) {
    if (earlier != lead_times_.end()) counts[r].add(earlier->second[r], -1);
    result.routes[r].sojourn_quantiles = quantiles_of(counts[r].histogram());
    for (auto& [share, time] : result.routes[r].sojourn_quantiles) time = counts[r].clamp(time);
  }
}

}  // namespace tandemq::statistics
