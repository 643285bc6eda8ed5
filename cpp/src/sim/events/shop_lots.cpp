// A lot's way: its release, from step to step, and out of the shop.
#include "sim/events/book_run.hpp"

namespace tandemq::sim {

// The timers beyond the routes' are a book's.
void ShopRun::arrive(int route) {
  if (route >= std::ssize(routes_)) return book_->ring(route - int(routes_.size()));
  release(route);
  await_arrival(route);
}

void ShopRun::await_arrival(int route) {
  RouteState& state = routes_[route];
  const RoutePlan& plan = shop_.routes[route];
  const double gap = state.gaps.time(plan.arrivals);
  timers_.set(state.timer, now_ + gap);
  if (!plan.arrivals.law) return;
  const double excess = 1 - gap / plan.arrivals.mean;
  state.sums.supply_excess += excess;
  state.sums.square_excess += excess * excess - plan.arrivals.law->scv;
  for (const auto& [node, work] : plan.work) {
    centres_[node].sums.supply_by_backlog += excess * work * centres_[node].backlog;
  }
}

void ShopRun::release_by_mix() {
  --to_release_;
  const int route = blueprint_.product_of(mix_.uniform());
  ++routes_[route].sums.supply_excess;
  release(route);
}

void ShopRun::release(int route) {
  const RoutePlan& plan = shop_.routes[route];
  Lot& lot = new_lot(sampled(plan.first), released_++, now_, now_ + plan.lead_time);
  ++sums_.arrivals, ++inside_;
  pieces_ += plan.first->pieces;
  pieces_held_ -= plan.first->pieces * now_;
  join(lot);
}

Lot& ShopRun::new_lot(const StepPlan* step, std::uint64_t serial, double release, double due) {
  Lot* const lot = unused_ ? std::exchange(unused_, unused_->next) : &lots_.emplace_back();
  return *new (lot) Lot{step, serial, release, due};
}

void ShopRun::recycle(Lot& lot) { lot.next = std::exchange(unused_, &lot); }

double ShopRun::rare_time(const StepPlan& step, Purpose purpose, StepDraws RareDraws::* stream,
                          const Duration& duration) {
  if (!duration.law) return duration.mean;
  return step.order == kNoIndex ? (rare_[step.streams].*stream).time(duration)
                                : book_->time(step, purpose, duration);
}

// The first step from this one on that the lot does.
const StepPlan* ShopRun::sampled(const StepPlan* step) {
  for (; step->share < 1; ++step) {
    if (step->order != kNoIndex) {
      if (book_->does(*step)) break;
      continue;
    }
    const bool does = rare_[step->streams].share.uniform() <= step->share;
    for (const OperationPlan& operation : step->operations) {
      centres_[operation.node].sums.sampled_excess +=
          (does - double(step->share)) * operation.backlog;
    }
    if (does) break;
  }
  return step;
}

// After the lot's step.
void ShopRun::pass_on(Lot& lot, Server& server) {
  const StepPlan& step = *lot.step;
  if (lot.in_parts) [[unlikely]] {
    if (lot.ahead) return recycle(lot);
    lot.in_parts = lot.has_joined = false, lot.server = nullptr;
  }
  if (step.scrap > 0 && (step.order == kNoIndex ? rare_[step.streams].scrap.uniform() <= step.scrap
                                                : book_->is_scrapped(step))) {
    return leave(lot, false);
  }
  lot.move = rare_time(step, Purpose::kMove, &RareDraws::move, step.move);
  lot.step = sampled(&step + 1);
  if (lot.step->needs_place && is_blocked(lot, server) && lot.move > 0) return;
  lot.move > 0 ? travel(lot, step.conveyor, lot.move, 0) : join(lot);
}

// The pieces that are done go to the next step. They all take the same time for the move.
void ShopRun::send_ahead(Lot& lot) {
  if (!lot.ahead) {
    lot.move = rare_time(*lot.step, Purpose::kMove, &RareDraws::move, lot.step->move);
    lot.ahead = &new_lot(sampled(lot.step + 1), lot.serial, lot.release, lot.due);
    lot.ahead->queued = lot.queued, lot.ahead->set_up = lot.set_up;
    lot.ahead->moved = lot.moved + lot.move;
    lot.ahead->in_parts = true;
  }
  lot.move > 0 ? travel(*lot.ahead, lot.step->conveyor, lot.move, lot.done)
               : deliver(*lot.ahead, lot.done);
}

// With 0 `pieces` the lot goes whole.
void ShopRun::travel(Lot& lot, int conveyor, double move, int pieces) {
  if (pieces == 0) lot.moved += move;
  const double ends = now_ + move;
  if (ends < timers_.due(move_timer_ + conveyor)) timers_.set(move_timer_ + conveyor, ends);
  Move& own = conveyor > 0 ? conveyors_[conveyor].push() : moves_.emplace_back();
  own.ends = ends, own.lot = &lot, own.pieces = pieces;
  if (conveyor == 0) std::push_heap(moves_.begin(), moves_.end());
}

void ShopRun::end_transit(int conveyor) {
  Move move;
  if (Fifo<Move>& line = conveyors_[conveyor]; conveyor > 0) {
    move = line.pop();
    timers_.set(move_timer_ + conveyor, line.empty() ? kNever : line[0].ends);
  } else {
    std::pop_heap(moves_.begin(), moves_.end());
    move = moves_.back();
    moves_.pop_back();
    timers_.set(move_timer_, moves_.empty() ? kNever : moves_.front().ends);
  }
  move.pieces == 0 ? join(*move.lot) : deliver(*move.lot, move.pieces);
}

void ShopRun::deliver(Lot& lot, int pieces) {
  lot.arrived = pieces;
  if (!lot.has_joined) {
    lot.in_parts = pieces < lot.step->pieces;
    if (lot.in_parts && !lot.step->takes_parts) return;
    lot.has_joined = true;
    return join(lot);
  }
  if (!lot.server || lot.server->phase != Phase::kAwaiting) return;
  Server& server = *lot.server;
  server.work = next_part(lot);
  if (lot.attended == 0) return continue_work(server);
  server.attended = lot.attended;
  call_crew(server, server.crew, server.members);
}

void ShopRun::join(Lot& lot) {
  const StepPlan& step = *lot.step;
  if (step.operations.empty()) return leave(lot, true);
  lot.since = now_;
  if (step.order != kNoIndex && book_->receive(lot)) return;
  lot.waits_for = &step;
  for (const OperationPlan& operation : step.operations) {
    Centre& centre = centres_[operation.node];
    centre.queue.push(lot, operation, now_);
    centre.backlog += operation.backlog;
    centre.waiting += step.part;
    centre.sums.joined += step.part;
    centre.sums.content -= step.part * now_;
    if (!centre.idle.empty()) wake(centre);
  }
}

void ShopRun::leave(Lot& lot, bool good) {
  const StepPlan& step = *lot.step;
  --inside_;
  if (step.order != kNoIndex) return recycle(lot), book_->finish(step.order, good);
  pieces_ -= step.pieces;
  pieces_held_ += step.pieces * now_;
  if (!blueprint_.mix_ends.empty()) book_ ? book_->free_card() : void(++to_release_);
  if (trace_) trace_->exits.push_back({kNoIndex, step.route, good, origin_ + lot.release, time()});
  RouteTallies& sums = routes_[step.route].sums;
  if (good) {
    const double sojourn = now_ - lot.release;
    ++sums.lots;
    sums.sojourn += sojourn;
    sums.queued += lot.queued, sums.set_up += lot.set_up, sums.moved += lot.moved;
    sums.late += now_ > lot.due;
    sums.tardiness += std::max(now_ - lot.due, 0.0);
    lead_times_[step.route].add(sojourn / blueprint_.ticks_per_unit);
    if (counts_sojourns_) sojourns_.add(sojourn / blueprint_.ticks_per_unit, step.pieces);
  } else {
    ++sums.scrapped;
  }
  recycle(lot);
}

}  // namespace tandemq::sim
