// The event loop, with a short cut for direct stations.
//
// A direct station serves one job at a time, and its links have no transit and no other special
// rule. It makes the same moves as any other, but at once and without asking what cannot apply.
// A simple plant has no calendar and only one product, which leaves even less to ask.
#include "sim/events/link_run.hpp"
#include "sim/setup/orders.hpp"

namespace tandemq::sim {

void LinkRun::run_until(double time, const Poll& poll) {
  until_ = std::max(time - origin_, now_);
  if (awake_ > 0) make_moves();
  const bool simple = blueprint_.products == 1 && blueprint_.timetables.empty();
  simple ? handle_events<true>(poll) : handle_events<false>(poll);
  if (until_ < kNever) now_ = std::max(now_, until_);
}

template <bool kSimple>
void LinkRun::handle_events(const Poll& poll) {
  while (true) {
    const std::size_t timer = timers_.next();
    const double due = timers_.due(timer);
    if (crews_called_ && due > now_) {
      dispatch_crews();
      continue;
    }
    if (due > until_ || due == kNever) break;
    now_ = std::max(now_, due);
    Server* const server = timer_servers_[timer];
    if (server && server->phase == Phase::kWorking && node_of(*server).direct) [[likely]] {
      complete_directly<kSimple>(*server);
    } else {
      timers_.set(timer, kNever);
      handle(timer_owners_[timer]);
    }
    if (awake_ > 0) make_moves();
    if (--events_left_in_round_ == 0) [[unlikely]]
      between_rounds(poll);
  }
}

template <bool kSimple>
void LinkRun::complete_directly(Server& server) {
  NodeState& node = node_of(server);
  const NodePlan& plan = *node.plan;
  if (server.has_operator) release_operator(server);
  ++node.services;
  --server.cycles;
  server.load = 0;
  const Job& job = server.jobs[0];
  ArcState* arc = node.output;
  if (!node.passes_on) {
    for (const Return& back : plan.returns) give_back(arcs_[back.arc], back.carriers, nullptr);
    arc = choose_way(node, job);
  }
  NodeState* target = nullptr;
  if (arc) {
    arc->jobs.push({job.started, now_, job.cards, job.product});
    ++arc->joined;
    if (!arc->target->idle.empty()) target = arc->target;
    if (arc->size++ < arc->places) {
      arc->level = ++arc->placed;
      arc->content -= now_;
    } else {
      arc->holders.push(&server);
      server.unplaced = 1;
      enter<kSimple>(server, Phase::kHolding);
      timers_.set(server.timer, kNever);
      if (target) offer_start<kSimple>(*target);
      return;
    }
  }
  if (target) offer_start<kSimple>(*target);
  if (!restart_directly<kSimple>(&server)) timers_.set(server.timer, kNever);
}

// For a station that has been woken, as by a carrier or the end of a repair.
void LinkRun::start_jobs_directly(NodeState& node) {
  for (ArcState* from = nullptr; !node.idle.empty() && finds_job<false>(node, from); from = nullptr)
    release(start_directly<false>(*node.idle.pop(), from));
}

// Null if the job leaves the plant.
inline ArcState* LinkRun::choose_way(NodeState& node, const Job& job) {
  const bool scrapped = is_scrap(node);
  ArcState* const arc = scrapped                                ? nullptr
                        : node.plan->route == NodePlan::kShares ? draw_way(node)
                                                                : node.output;
  if (arc) return arc;
  add_wip(-1);
  exit(node, job, !scrapped);
  return nullptr;
}

// A job has joined a link of a station with an idle server.
template <bool kSimple>
void LinkRun::offer_start(NodeState& node) {
  if (!node.direct || node.woken) return wake(node);
  ArcState* from = nullptr;
  if (!finds_job<kSimple>(node, from)) return;
  if (Server* const released = start_directly<kSimple>(*node.idle.pop(), from))
    restart_upstream<kSimple>(released);
}

// The server is rid of its job. Returns whether its timer has been set again.
template <bool kSimple>
bool LinkRun::restart_directly(Server* server) {
  NodeState& node = node_of(*server);
  ArcState* from = nullptr;
  if (server->cycles <= 0) [[unlikely]] {
    timers_.set(server->timer, kNever);
    take_cycles_stop(*server);
    return true;
  }
  if (!node.idle.empty() || !finds_job<kSimple>(node, from)) {
    enter<kSimple>(*server, Phase::kIdle);
    node.idle.push(server);
    return false;
  }
  Server* const released = start_directly<kSimple, true>(*server, from);
  const bool timed = server->phase != Phase::kCalling;
  if (released) restart_upstream<kSimple>(released);
  return timed;
}

// The place that a start frees can release a whole row of blocked servers.
template <bool kSimple>
void LinkRun::restart_upstream(Server* server) {
  while (server && --server->unplaced == 0) {
    NodeState& node = node_of(*server);
    ArcState* from = nullptr;
    if (!node.direct || server->cycles <= 0) return vacate(*server);
    if (!node.idle.empty() || !finds_job<kSimple>(node, from)) {
      enter<kSimple>(*server, Phase::kIdle);
      return node.idle.push(server);
    }
    server = start_directly<kSimple>(*server, from);
  }
}

// `from` is set to the link of the job, or of its first part. It stays null for a new job.
template <bool kSimple>
bool LinkRun::finds_job(NodeState& node, ArcState*& from) {
  if (!kSimple && !node.clock->is_open(now_)) return false;
  if (node.takes_next) return (from = node.input)->size > 0;
  const NodePlan& plan = *node.plan;
  for (const int a : plan.carriers_in) {
    if (arcs_[a].size == 0) return false;
  }
  if (!plan.merges) {
    from = node.input;
    for (const int a : plan.inputs) {
      if (arcs_[a].size < arcs_[a].plan->quantity) return false;
    }
    return true;
  }
  double oldest = kNever;
  for (const int a : plan.inputs) {
    ArcState& arc = arcs_[a];
    const double joined = arc.size > 0 ? arc.jobs[0].joined : kNever;
    from = joined < oldest ? &arc : from;
    oldest = std::min(oldest, joined);
  }
  return from || (plan.first && (!book_ || book_->has_jobs(plan.index)));
}

// Returns the server, if any, whose job has thereby got a place.
inline Server* LinkRun::take_directly(ArcState& arc) {
  if (arc.size-- > arc.places) return arc.holders.pop();
  arc.level = --arc.placed;
  arc.content += now_;
  return nullptr;
}

template <bool kSimple, bool kWasWorking>
Server* LinkRun::start_directly(Server& server, ArcState* from) {
  NodeState& node = node_of(server);
  const NodePlan& plan = *node.plan;
  Job& job = server.jobs[0];
  Server* released = nullptr;
  if (from) {
    job = from->jobs.pop();
    released = take_directly(*from);
  } else {
    job = {now_, 0, 0, book_ || (!kSimple && blueprint_.products > 1) ? next_product(node) : 0};
    add_wip(1);
  }
  if (node.takes_more) {
    for (const int a : std::span(plan.inputs).subspan(plan.merges ? plan.inputs.size() : 0)) {
      ArcState& arc = arcs_[a];
      for (int part = &arc == from; part < arc.plan->quantity; ++part) {
        // The servers of one station become free in the order of their parts.
        if (&arc == from) release(std::exchange(released, nullptr));
        job.absorb(arc.jobs.pop());
        add_wip(-1);
        release(take_directly(arc));
      }
    }
    for (const int a : plan.carriers_in) take_directly(arcs_[a]);
  }
  server.load = 1;
  const double work = draw_work<kSimple>(node, job.product);
  if (work > server.life || plan.operator_crew != kNoIndex ||
      (!kSimple && plan.changes_over && job.product != server.product)) [[unlikely]] {
    begin_service(server, job.product, work);
  } else {
    server.life -= work;
    if (!kWasWorking) enter<kSimple>(server, Phase::kWorking);
    timers_.set(server.timer, kSimple ? now_ + work : node.clock->after(now_, work));
  }
  return released;
}

}  // namespace tandemq::sim
