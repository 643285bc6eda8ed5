// A server's round: take jobs, serve them, pass them on.
#include "sim/events/link_run.hpp"
#include "sim/setup/orders.hpp"

namespace tandemq::sim {

void LinkRun::make_moves() {
  while (awake_ > 0) {
    NodeState& node = static_cast<NodeState&>(*woken_[--awake_]);
    node.woken = false;
    if (node.plan->reserves) {
      // A server that takes a job of another link at this instant is no place for one of this link.
      for (const int a : node.plan->outputs) {
        if (arcs_[a].target->woken) start_jobs(*arcs_[a].target);
      }
    }
    start_jobs(node);
  }
}

void LinkRun::start_jobs(NodeState& node) {
  if (node.direct) return start_jobs_directly(node);
  const NodePlan& plan = *node.plan;
  while (!(plan.halts && is_halted(node)) && can_start(node, plan.batch)) start(node, plan.batch);
  for (const int a : plan.roomy_inputs) {
    if (arcs_[a].plan->rigid) move_belt(arcs_[a]);
    place_waiting(arcs_[a]);
  }
  if (plan.seats) seat(node);
}

bool LinkRun::can_start(const NodeState& node, int jobs) const {
  std::int64_t fresh = 0;
  return !node.idle.empty() && node.clock->is_open(now_) && has_inputs(node, jobs, fresh) &&
         is_let_in(node, jobs, fresh);
}

bool LinkRun::has_inputs(const NodeState& node, std::int64_t jobs, std::int64_t& fresh) const {
  const auto has_carriers = [&](int a) { return arcs_[a].ready() >= jobs * node.plan->yields; };
  return has_parts(node, jobs, fresh) && std::ranges::all_of(node.plan->carriers_in, has_carriers);
}

// `fresh` is set to the jobs that would come from the supply or the entry queue.
bool LinkRun::has_parts(const NodeState& node, std::int64_t jobs, std::int64_t& fresh) const {
  const NodePlan& plan = *node.plan;
  std::int64_t lacking = jobs * plan.pack;
  if (plan.merges) {
    for (const int a : plan.inputs) {
      lacking -= std::min(lacking, available(arcs_[a]) / blueprint_.arcs[a].quantity);
    }
    fresh = lacking;
    if (fresh > 0) {
      if (!plan.first || (plan.entry != kNoIndex && arcs_[plan.entry].size < fresh)) return false;
      if (book_ && !book_->has_jobs(plan.index)) return false;
    }
  } else {
    for (const int a : plan.inputs) {
      if (available(arcs_[a]) < lacking * blueprint_.arcs[a].quantity) return false;
    }
  }
  return true;
}

bool LinkRun::is_let_in(const NodeState& node, int jobs, std::int64_t fresh) const {
  const NodePlan& plan = *node.plan;
  if (plan.limit != kNoIndex && arcs_[plan.limit].size < fresh) return false;
  if (!plan.reserves) return true;
  const std::int64_t coming = node.reserved + std::int64_t(jobs) * plan.yields;
  std::int64_t least = kUnlimited, total = 0;
  for (const int a : plan.outputs) {
    const ArcState& arc = arcs_[a];
    const std::int64_t room = arc.places >= kUnlimited ? coming : arc.room() - arc.size;
    least = std::min(least, room);
    total += std::clamp<std::int64_t>(room, 0, coming);
  }
  return (plan.route == NodePlan::kFree ? total : least) >= coming;
}

void LinkRun::start(NodeState& node, int jobs) {
  const NodePlan& plan = *node.plan;
  Server& server = *node.idle.pop();
  node.seated -= server.phase == Phase::kSeated;
  server.load = jobs;
  const bool is_fast = plan.catch_up > 1 && catches_up(node);
  for (Job& job : std::span(server.jobs, jobs)) {
    job = take_parts(node);
    for (int packed = 1; packed < plan.pack; ++packed) job.absorb(take_parts(node));
  }
  add_wip(jobs);
  for (const int a : plan.carriers_in) take_carriers(arcs_[a], std::int64_t(jobs) * plan.yields);
  if (plan.reserves) node.reserved += std::int64_t(jobs) * plan.yields;
  int product = server.jobs[0].product;
  for (int k = 1; k < jobs; ++k) {
    product = Blueprint::slower_product(plan, product, server.jobs[k].product);
  }
  const double work = draw_work(node, product);
  if (trace_) record_start(server, product);
  begin_service(server, product, is_fast ? whole(work / plan.catch_up) : work);
}

void LinkRun::begin_service(Server& server, int product, double work) {
  NodeState& node = node_of(server);
  const NodePlan& plan = *node.plan;
  server.work = work;
  server.changeover = plan.changes_over ? changeover_time(server, product) : 0;
  if (plan.operator_crew == kNoIndex) return begin_work(server);
  if (plan.attends_part) server.attended = node.attended.time(plan.attended);
  set_phase(server, Phase::kCalling);
  call(plan.operator_crew, server, nullptr);
}

// What one job is made of: `quantity` jobs from every input, or from the one that has waited
// longest.
Job LinkRun::take_parts(NodeState& node) {
  const NodePlan& plan = *node.plan;
  Job job{kNever, 0, 0, kNoIndex};
  const auto add_parts = [&](ArcState& arc) {
    for (int part = 0; part < arc.plan->quantity; ++part) {
      const Job taken = take(arc);
      job.absorb(taken);
      if (job.product == kNoIndex) job.product = taken.product;
    }
  };
  if (!plan.merges) {
    for (const int a : plan.inputs) add_parts(arcs_[a]);
    return job;
  }
  ArcState* oldest = nullptr;
  for (const int a : plan.inputs) {
    ArcState& arc = arcs_[a];
    if (available(arc) < arc.plan->quantity) continue;
    if (!oldest || head_joined(arc) < head_joined(*oldest)) oldest = &arc;
  }
  if (oldest) {
    add_parts(*oldest);
    return job;
  }
  if (plan.limit != kNoIndex) take_carriers(arcs_[plan.limit], 1);
  const double started = plan.entry == kNoIndex ? now_ : take(arcs_[plan.entry]).started;
  return {started, 0, double(plan.limit != kNoIndex), next_product(node)};
}

// A job that cannot start sits on a free server and not in the buffer. That server is blocked if
// only the WIP limit or a lack of room holds the job back. In a halt, its cause decides.
void LinkRun::seat(NodeState& node) {
  const NodePlan& plan = *node.plan;
  const std::int64_t idle = node.idle.size();
  std::int64_t fresh = 0;
  const auto has_jobs_for = [&](std::int64_t servers) {
    return node.halted ? node.backed_up : has_inputs(node, servers * plan.batch, fresh);
  };
  while (node.seated > 0 && !has_jobs_for(node.seated)) {
    set_phase(*node.idle[--node.seated], Phase::kIdle);
  }
  while (node.seated < node.idle.size() && has_jobs_for(node.seated + 1)) {
    set_phase(*node.idle[node.seated++], Phase::kSeated);
  }
  for (const int a : plan.roomy_inputs) {
    ArcState& arc = arcs_[a];
    set_level(arc, arc.placed - std::min({arc.ready(), arc.placed, idle}));
  }
}

void LinkRun::complete(Server& server) {
  NodeState& node = node_of(server);
  const NodePlan& plan = *node.plan;
  if (server.has_operator) release_operator(server);
  if (trace_) record_time(server, &Trace::Service::end);
  ++node.services;
  --server.cycles;
  set_phase(server, Phase::kHolding);
  server.unplaced = 1;  // so that it is not free before all its jobs have been sent off
  if (plan.reserves) node.reserved -= std::int64_t(server.load) * plan.yields;
  add_wip(-server.load);
  for (Job& job : std::span(server.jobs, server.load)) {
    if (plan.yields > 1) job.cards /= plan.yields;
    for (int piece = 0; piece < plan.yields; ++piece) route(node, job, server);
  }
  put_carriers(plan.returns, server.load, &server);
  server.load = 0;
  if (plan.reserves || plan.halts) wake(node);
  release(&server);
  if (!plan.reserves) return;
  // The servers of a halt that these jobs end are no places for the next ones.
  for (const int a : plan.outputs) {
    if (arcs_[a].target->halted) start_jobs(*arcs_[a].target);
  }
}

void LinkRun::vacate(Server& server) {
  if (trace_) record_time(server, &Trace::Service::departure);
  server.cycles > 0 ? make_idle(server) : take_cycles_stop(server);
}

void LinkRun::make_idle(Server& server) {
  NodeState& node = node_of(server);
  set_phase(server, Phase::kIdle);
  if (server.outages > 0) return;
  node.idle.push(&server);
  wake(node);
  for (const int a : node.plan->roomy_inputs) note_room(arcs_[a]);
}

void LinkRun::withdraw(Server& server) {
  NodeState& node = node_of(server);
  node.seated -= std::exchange(server.phase, Phase::kIdle) == Phase::kSeated;
  Floor::withdraw(server);
  wake(node);
}

}  // namespace tandemq::sim
