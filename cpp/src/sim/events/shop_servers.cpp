// A server's round in a shop: choose lots, set up, run, pass them on and tear down.
#include "sim/events/book_run.hpp"

namespace tandemq::sim {

void ShopRun::make_choices() {
  while (awake_ > 0) {
    if (choices_interact_)
      std::iter_swap(std::min_element(woken_.data(), woken_.data() + awake_), &woken_[awake_ - 1]);
    Centre& centre = static_cast<Centre&>(*woken_[--awake_]);
    centre.woken = false;
    choose(centre);
  }
}

// Returns whether any lot has been started, here or at a station that it has yielded to.
bool ShopRun::choose(Centre& centre) {
  if (!centre.clock->is_open(now_)) return false;
  bool started = centre.planned > 0 && book_->follow_plan(centre);
  while (std::min<std::size_t>(centre.idle.size(), centre.queue.size()) > 0) {
    const Entry* const entry = centre.queue.first(centre.idle[0]->product, now_);
    if (!entry) break;
    const OperationPlan& operation = *entry->operation;
    started = true;
    if (shop_.has_alternatives && &operation != operation.step->operations.data() &&
        yields_to_earlier(centre, operation))
      continue;
    const int state = centre.idle[0]->product;
    start(operation.sets_up ? take_server(centre, operation) : *centre.idle.pop(), *entry, state);
  }
  return started;
}

// Of the stations that are free for a lot, those that its step lists earlier choose first.
bool ShopRun::yields_to_earlier(Centre& centre, const OperationPlan& operation) {
  centre.choosing = true;
  bool started = false;
  for (auto* other = operation.step->operations.data(); other != &operation && !started; ++other) {
    started = !centres_[other->node].choosing && choose(centres_[other->node]);
  }
  centre.choosing = false;
  return started;
}

// `state` is that of the server which has chosen.
void ShopRun::start(Server& server, const Entry& chosen, int state) {
  Centre& centre = centre_of(server);
  const OperationPlan& operation = *chosen.operation;
  Lot& lead = *chosen.lot;
  double work;
  if (operation.step->order == kNoIndex) {
    RunDraws& runs = runs_[operation.index];
    work = std::exchange(runs.next, runs.stream.time(operation.run));
    note_excess(centre, work - operation.run.mean, operation.variance);
  } else {
    work = book_->run_time(operation);
  }
  Lot* last = server.lot = &take(centre, lead, operation);
  for (server.load = 1; server.load < centre.plan->batch; ++server.load) {
    const Entry* const next = centre.queue.first_beside(operation, state, now_);
    if (!next) break;
    last = last->next = &take(centre, *next->lot, *next->operation);
  }
  if (is_large_) fetch_ahead(centre, operation);
  begin_service(server, operation, work);
}

// What the lot and the station need when this service ends.
void ShopRun::fetch_ahead(const Centre& centre, const OperationPlan& operation) const {
  const StepPlan* const step = operation.step;
  __builtin_prefetch(&step->move), __builtin_prefetch(&operation + 1);
  __builtin_prefetch(step + 1), __builtin_prefetch(&step[1].move),
      __builtin_prefetch(&step[1].steps_left);
  const Entry* const next = centre.queue.likely_next(operation);
  if (!next) return;
  const OperationPlan& own = *next->operation;
  __builtin_prefetch(next->lot), __builtin_prefetch(&next->lot->in_parts),
      __builtin_prefetch(own.step);
  __builtin_prefetch(book_ ? book_->place_of_time(own)
                           : static_cast<const void*>(&runs_[own.index]));
}

void ShopRun::begin_service(Server& server, const OperationPlan& operation, double work) {
  if (trace_) record_start(server, operation.step->route);
  if (book_ && book_->takes_notes()) book_->note_start(server);
  if (operation.is_plain && work <= server.life && !server.lot->in_parts) [[likely]] {
    server.life -= work;
    if (server.phase != Phase::kWorking) set_phase(server, Phase::kWorking);
    run_for(server, work);
  } else {
    prepare(server, operation, work);
  }
  if (!shop_.has_buffers) return;
  for (Lot* lot = server.lot; lot; lot = lot->next) give_up_place(*lot);
  place_blocked();
}

// The one that has been idle longest, unless another is set up for the lot already.
Server& ShopRun::take_server(Centre& centre, const OperationPlan& operation) {
  Fifo<Server*>& idle = centre.idle;
  const int family = operation.step->family;
  std::size_t ready = 0;
  while (family != kNoIndex && ready < idle.size() && idle[ready]->product != family) ++ready;
  for (; ready < idle.size() && ready > 0; --ready) std::swap(idle[ready], idle[ready - 1]);
  return *idle.pop();
}

Lot& ShopRun::take(Centre& centre, Lot& lot, const OperationPlan& chosen) {
  const StepPlan& step = *lot.step;
  centre.queue.pop(chosen);
  for (const OperationPlan& operation : step.operations) {
    Centre& each = centres_[operation.node];
    each.queue.forget(operation);
    each.backlog -= operation.backlog;
    each.waiting -= step.part;
    each.sums.taken += step.part;
    each.sums.content += step.part * now_;
  }
  end_wait(lot);
  return lot;
}

void ShopRun::end_wait(Lot& lot) {
  lot.queued += now_ - std::exchange(lot.since, now_);
  lot.waits_for = nullptr;
  lot.next = nullptr;
  if (book_ && lot.step->next_batch == lot.step)
    book_->head_for(lot.step->order, lot.step[1].next_batch);
}

void ShopRun::note_excess(Centre& centre, double excess, double variance) {
  centre.work_excess += excess;
  centre.sums.work_by_backlog += excess * centre.backlog;
  centre.sums.square_excess += excess * excess - variance;
}

void ShopRun::prepare(Server& server, const OperationPlan& operation, double work) {
  Centre& centre = centre_of(server);
  const StepPlan& step = *operation.step;
  Lot& lot = *server.lot;
  server.changeover = 0;
  if (const Duration* setup = setup_of(*centre.plan, operation, server.product)) {
    server.changeover = setup == &step.setup
                            ? rare_time(step, Purpose::kChangeover, &RareDraws::setup, *setup)
                        : step.order == kNoIndex ? centre.changeover.time(*setup)
                                                 : book_->changeover_time(step, *setup);
    if (setup->law)
      note_excess(centre, server.changeover - setup->mean,
                  setup->law->scv * setup->mean * setup->mean);
  }
  if (operation.sets_up) server.product = family_after(step);
  if (lot.in_parts || step.transfer > 0) {
    if (shop_.has_buffers) give_up_place(lot);
    if (!std::exchange(lot.in_parts, true)) lot.arrived = step.pieces;
    lot.server = &server;
    lot.done = 0, lot.work = work;
    work = next_part(lot);
  }
  server.work = work;
  const int setter = centre.own->setter_crew;
  server.changeover > 0 && setter != kNoIndex ? call_crew(server, setter, 1)
                                              : call_operators(server);
}

void ShopRun::call_crew(Server& server, int crew, int members) {
  if (crew == kNoIndex) return begin_work(server);
  server.crew = crew, server.members = members;
  set_phase(server, Phase::kCalling);
  call(crew, server, nullptr);
}

void ShopRun::call_operators(Server& server) {
  const StepPlan& step = *server.lot->step;
  int crew = server.node->plan->operator_crew;
  if (crew != kNoIndex && step.attends_part) {
    server.attended = rare_time(step, Purpose::kAttended, &RareDraws::attended, step.attended);
    if (server.attended == 0 && server.changeover == 0) server.attended = kNever, crew = kNoIndex;
  }
  call_crew(server, crew, step.operators);
}

// Of a set-up, or else of a teardown.
void ShopRun::end_changeover(Server& server) {
  server.changeover = 0;
  if (!server.lot) {
    if (server.has_operator) release_operator(server);
    server.waited = 0;
    return server.cycles > 0 ? make_idle(server) : take_cycles_stop(server);
  }
  for (Lot* lot = server.lot; lot; lot = lot->next)
    lot->set_up += now_ - lot->since - server.waited;
  count_wait(server);
  if (centre_of(server).own->setter_crew == kNoIndex) return continue_work(server);
  release_operator(server);
  call_operators(server);
}

void ShopRun::count_wait(Server& server) {
  for (Lot* lot = server.lot; lot; lot = lot->next) lot->queued += server.waited;
  server.waited = 0;
}

// The work on the pieces that have come, up to the end of the next transfer batch.
double ShopRun::next_part(Lot& lot) {
  const std::int64_t size = lot.step->transfer, pieces = lot.step->pieces;
  lot.under_way =
      int(std::min<std::int64_t>(size > 0 ? (lot.done / size + 1) * size : pieces, lot.arrived));
  const auto up_to = [&](int count) { return whole(lot.work * count / double(pieces)); };
  return up_to(lot.under_way) - up_to(lot.done);
}

// Returns whether the lot is done.
bool ShopRun::end_part(Server& server) {
  Lot& lot = *server.lot;
  const StepPlan& step = *lot.step;
  lot.done = lot.under_way;
  if (step.transfer > 0 && (lot.done % step.transfer == 0 || lot.done == step.pieces))
    send_ahead(lot);
  if (lot.done == step.pieces) return true;
  if (lot.done == lot.arrived) {
    lot.attended = server.has_operator ? server.attended : 0;
    if (server.has_operator) release_operator(server);
    set_phase(server, Phase::kAwaiting);
  } else {
    server.work = next_part(lot);
    continue_work(server);
  }
  return false;
}

// The server's timer may still stand at the present time.
void ShopRun::complete(Server& server) {
  if (server.waited > 0) count_wait(server);
  if (server.lot->in_parts) [[unlikely]] {
    timers_.set(server.timer, kNever);
    if (!end_part(server)) return;
  }
  if (server.has_operator) release_operator(server);
  if (trace_) record_time(server, &Trace::Service::end);
  if (book_ && book_->takes_notes()) book_->note_end(server);
  ++server.node->services;
  --server.cycles;
  Lot* lot = std::exchange(server.lot, nullptr);
  const StepPlan& step = *lot->step;
  server.load = 0;
  if (step.teardown.mean > 0) {
    server.changeover = rare_time(step, Purpose::kTeardown, &RareDraws::teardown, step.teardown);
    server.members = step.operators;
  }
  while (lot) pass_on(*std::exchange(lot, lot->next), server);
  if (goes_straight_on(server)) return;
  timers_.set(server.timer, kNever);
  server.unplaced > 0 ? set_phase(server, Phase::kHolding) : vacate(server);
}

// A short cut for the server that would be the only one to choose once this instant is over.
bool ShopRun::goes_straight_on(Server& server) {
  Centre& centre = centre_of(server);
  if (centre.queue.empty() || choices_interact_ || !centre.idle.empty() || server.changeover > 0 ||
      server.cycles <= 0 || centre.planned > 0 || to_release_ > 0 || trace_ ||
      !centre.clock->is_open(now_) || timers_.due(timers_.next_after(server.timer)) <= now_) {
    return false;
  }
  const Entry* const entry = centre.queue.first(server.product, now_);
  if (!entry) return false;
  if (book_ && book_->takes_notes()) book_->note_free(server);
  start(server, *entry, server.product);
  if (server.phase == Phase::kCalling) timers_.set(server.timer, kNever);
  return true;
}

void ShopRun::vacate(Server& server) {
  if (trace_) record_time(server, &Trace::Service::departure);
  if (server.changeover == 0)
    return server.cycles > 0 ? make_idle(server) : take_cycles_stop(server);
  const int setter = centre_of(server).own->setter_crew;
  setter != kNoIndex ? call_crew(server, setter, 1)
                     : call_crew(server, server.node->plan->operator_crew, server.members);
}

void ShopRun::make_idle(Server& server) {
  Centre& centre = centre_of(server);
  set_phase(server, Phase::kIdle);
  if (book_ && book_->takes_notes()) book_->note_free(server);
  if (server.outages > 0) return;
  centre.idle.push(&server);
  if (!centre.queue.empty() || centre.planned > 0) wake(centre);
  if (!blocked_.empty()) place_blocked();
}

}  // namespace tandemq::sim
