// Where a finished job goes.
#include "sim/events/link_run.hpp"
#include "sim/setup/orders.hpp"

namespace tandemq::sim {

void LinkRun::route(NodeState& node, Job job, Server& server) {
  const NodePlan& plan = *node.plan;
  job.joined = now_;
  if (is_scrap(node)) return exit(node, job, false);
  switch (plan.route) {
    case NodePlan::kExit:
      return exit(node, job, true);
    case NodePlan::kEvery:
      if (plan.outputs.size() > 1) job.cards /= double(plan.outputs.size());
      for (const int a : plan.outputs) send(arcs_[a], job, server);
      return;
    case NodePlan::kFree:
      return offer(node, job, server);
    case NodePlan::kShares:
      break;
  }
  ArcState* const arc = draw_way(node);
  arc ? send(*arc, job, server) : exit(node, job, true);
}

void LinkRun::send(ArcState& arc, const Job& job, Server& server) {
  put(arc, job, &server);
  put_carriers(arc.plan->returns, 1, nullptr);
}

// A link has room if it has a free place, or if its target would start the job at once.
void LinkRun::offer(NodeState& node, const Job& job, Server& server) {
  node.offers.push({job, &server});
  ++server.unplaced;
  add_wip(1);
  for (const int a : node.plan->outputs) {
    ArcState& arc = arcs_[a];
    if (arc.size < arc.room()) accept_offer(arc);
    NodeState& target = *arc.target;
    if (const NodePlan& plan = *target.plan; plan.controlled) {
      // The levels count the jobs of one service together, so it starts no more than makes room.
      while (!node.offers.empty() && !is_halted(target) && can_start(target, plan.batch)) {
        start(target, plan.batch);
      }
      if (node.offers.empty()) return;
    }
    start_jobs(target);
    if (node.offers.empty()) return;
  }
}

// Moves the oldest job that waits for any link of its station into this one.
void LinkRun::accept_offer(ArcState& arc) {
  NodeState& source = *arc.source;
  const Offer accepted = source.offers.pop();
  add_wip(-1);
  send(arc, accepted.job, *accepted.server);
  release(accepted.server);
}

void LinkRun::exit(NodeState& node, const Job& job, bool good) {
  const NodePlan& plan = *node.plan;
  put_carriers(good ? plan.exit_returns : plan.scrap_returns, 1, nullptr);
  if (job.cards > 0) give_back(arcs_[blueprint_.limit], job.cards, nullptr);
  if (trace_)
    trace_->exits.push_back({plan.index, job.product, good, origin_ + job.started, time()});
  if (book_ && good) {
    if (const auto order = book_->note_good(job.product)) order_times_[*order] = time();
    if (book_->is_complete()) halt();
  } else if (book_ && book_->note_scrap(plan.index, job.product)) {
    wake_first_stations();
  }
  if (!good) {
    ++sums_.scrapped;
    return;
  }
  ProductTallies& product = sums_.products[job.product];
  ++product.good_jobs;
  product.sojourn += now_ - job.started;
  if (counts_sojourns_) sojourns_.add((now_ - job.started) / blueprint_.ticks_per_unit);
  if (--good_jobs_to_halt_ == 0) halt();
}

}  // namespace tandemq::sim
