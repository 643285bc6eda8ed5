// Setting a shop up, its event loop, and its tallies.
#include "sim/events/shop_run.hpp"

namespace tandemq::sim {

ShopRun::ShopRun(const Blueprint& blueprint, const Options& options)
    : Floor(blueprint, options),
      shop_(blueprint.shop),
      centres_(blueprint.nodes.size()),
      routes_(shop_.routes.size()),
      runs_(shop_.operations.size()),
      rare_(shop_.streams),
      conveyors_(shop_.conveyors.size()) {
  constexpr int kLeadTimeBits = 5;  // bins of 2 to 3%
  if (blueprint.features & ~kShopFeatures)
    require_only(blueprint.plant, kShopFeatures, "simulation");
  most_jobs_ =
      std::max<std::int64_t>(most_jobs_ * sizeof(Job) / (sizeof(Lot) + sizeof(Entry)), 100'000);
  for (Centre& centre : centres_) {
    add_station(centre);
    centre.own = &shop_.centres[centre.plan->index];
    centre.queue.plan(*centre.plan, *centre.own);
    add_timers(centre);
  }
  move_timer_ = int(timer_owners_.size());
  for (std::size_t k = 0; k < conveyors_.size(); ++k) add_timer(Timer::kTransit, k);
  for (std::size_t r = 0; r < routes_.size(); ++r) {
    const RoutePlan& route = shop_.routes[r];
    if (route.arrivals.mean > 0) routes_[r].timer = add_timer(Timer::kArrival, r);
    lead_times_.emplace_back(std::max(route.raw_time, 1.0) / blueprint.ticks_per_unit,
                             kLeadTimeBits);
  }
  timers_ = Timers(timer_owners_.size());
}

void ShopRun::restart(const Replication& replication, const Beginning& beginning) {
  lots_.clear(), moves_.clear(), blocked_.clear();
  for (Fifo<Move>& conveyor : conveyors_) conveyor.clear();
  unused_ = nullptr;
  released_ = 0, pieces_ = 0;
  to_release_ = blueprint_.plant.is_open() ? 0 : blueprint_.plant.wip_limit;
  for (Centre& centre : centres_) {
    centre.queue.clear();
    centre.waiting = centre.backlog = 0, centre.placed = centre.planned = 0;
  }
  restart_floor(replication, beginning);
  mix_.start(replication_, stream_name(0, Purpose::kMix));
  for (const StepPlan& step : shop_.steps) {
    if (step.order != kNoIndex) break;
    const RoutePlan& route = shop_.routes[step.route];
    const auto begin = [&](StepDraws& draws, Purpose purpose, int alternative = 0) {
      draws.start(replication_, stream_name(route, purpose, step.position, alternative));
    };
    RareDraws& rare = rare_[step.streams];
    begin(rare.share, Purpose::kRoute), begin(rare.scrap, Purpose::kScrap);
    begin(rare.setup, Purpose::kChangeover), begin(rare.teardown, Purpose::kTeardown);
    begin(rare.move, Purpose::kMove), begin(rare.attended, Purpose::kAttended);
    for (int k = 0; k < std::ssize(step.operations); ++k) {
      RunDraws& runs = runs_[step.operations[k].index];
      begin(runs.stream, Purpose::kService, k);
      runs.next = runs.stream.time(step.operations[k].run);
    }
    if (step.position > 0 || route.arrivals.mean == 0) continue;
    begin(routes_[step.route].gaps, Purpose::kArrival);
    await_arrival(step.route);
  }
}

void ShopRun::run_until(double time, const Poll& poll) {
  until_ = std::max(time - origin_, now_);
  while (true) {
    const std::size_t timer = timers_.next();
    const double due = timers_.due(timer);
    if (due > now_) {
      if (to_release_ > 0) [[unlikely]] {
        release_by_mix();
        if (--events_left_in_round_ == 0) between_rounds(poll);
        continue;
      }
      if (awake_ > 0) {
        make_choices();
        continue;
      }
      if (crews_called_) {
        dispatch_crews();
        continue;
      }
      if (due > until_ || due == kNever) break;
      now_ = due;
    }
    Server* const server = timer_servers_[timer];
    if (server && server->phase == Phase::kWorking) [[likely]] {
      complete(*server);
    } else if (timer_owners_[timer].kind == Timer::kArrival && inside_ > 0 && !book_) {
      release(timer_owners_[timer].index), await_arrival(timer_owners_[timer].index);
    } else if (timer_owners_[timer].kind == Timer::kTransit) {
      end_transit(timer_owners_[timer].index);
    } else {
      timers_.set(timer, kNever);
      handle(timer_owners_[timer]);
    }
    if (--events_left_in_round_ == 0) [[unlikely]]
      between_rounds(poll);
  }
  if (until_ < kNever) now_ = std::max(now_, until_);
}

int ShopRun::longest_queue() const {
  return std::ranges::max_element(centres_, {}, &Centre::waiting)->plan->index;
}

void ShopRun::shift_jobs() {
  for (Lot& lot : lots_) lot.release -= now_, lot.due -= now_, lot.since -= now_;
  for (Move& move : moves_) move.ends -= now_;
  for (Fifo<Move>& conveyor : conveyors_) {
    for (std::size_t k = 0; k < conveyor.size(); ++k) conveyor[k].ends -= now_;
  }
  for (Centre& centre : centres_) centre.queue.shift(now_);
}

void ShopRun::settle_queues(double now) {
  pieces_held_ += pieces_ * now;
  for (Centre& centre : centres_) centre.sums.content += centre.waiting * now;
}

void ShopRun::reset_queue_tallies() {
  pieces_held_ = 0;
  for (Centre& centre : centres_) centre.sums = {};
  for (RouteState& route : routes_) route.sums = {};
  for (TimeCounts& counts : lead_times_) counts.clear();
}

void ShopRun::add_queue_tallies(Tallies& tallies) const {
  const Plant& plant = blueprint_.plant;
  tallies.wip = pieces_held_;
  for (const Centre& centre : centres_) tallies.queues.push_back(centre.sums);
  for (std::size_t r = 0; r < routes_.size(); ++r) {
    RouteTallies& sums = tallies.routes.emplace_back(routes_[r].sums);
    const Route& route = plant.routes[r];
    tallies.products[0].good_jobs += sums.lots * route.lot;
    tallies.products[0].sojourn += sums.sojourn * route.lot;
    tallies.scrapped += sums.scrapped * route.lot;
    if (!plant.is_open())
      sums.supply_excess -= (routes_.size() > 1 ? route.share : 1) * sums_.arrivals;
  }
}

void ShopRun::add_lead_times(std::vector<TimeCounts>& by_route) const {
  if (by_route.empty()) {
    by_route = lead_times_;
    return;
  }
  for (std::size_t r = 0; r < by_route.size(); ++r) by_route[r].add(lead_times_[r]);
}

}  // namespace tandemq::sim
