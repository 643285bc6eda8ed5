// The controls of a packaging line: halts between the levels of links, restarts, catch-up speeds,
// and belts that do not accumulate.
//
// A wait that ends in the instant in which it began is none. So the order of the events of one
// instant does not decide whether a station halts.
#include "sim/events/link_run.hpp"

namespace tandemq::sim {

// Brings the station's halt up to date. When one ends, its idle servers restart.
bool LinkRun::is_halted(NodeState& node) {
  node.backed_up = is_backed_up(node);
  if (node.gathering && has_gathered(node)) node.gathering = false;
  if (!node.backed_up && !node.gathering && !node.idle.empty()) begin_gathering(node);
  const bool halted = node.backed_up || node.gathering;
  if (halted == node.halted) return halted;
  node.halted = halted;
  if (halted) {
    node.halted_since = time();
  } else if (time() > node.halted_since) {
    restart_servers(node);
  }
  return halted;
}

// With a free split one link that has drained is enough.
bool LinkRun::is_backed_up(NodeState& node) {
  const NodePlan& plan = *node.plan;
  bool any = false, all = true;
  for (const int a : plan.outputs) {
    ArcState& arc = arcs_[a];
    const std::int64_t level = arc.plan->resume_level;
    if (level == kUnlimited) {
      all &= !node.offers.empty();
      continue;
    }
    if (arc.placed < arc.size || !node.offers.empty()) {
      arc.full_since = std::min(arc.full_since, time());
    } else if (arc.size <= level || level >= arc.places || arc.full_since == time()) {
      arc.full_since = kNever;
    }
    any |= arc.full_since < kNever, all &= arc.full_since < kNever;
  }
  if (plan.route != NodePlan::kFree || all) return any;
  for (const int a : plan.outputs) arcs_[a].full_since = kNever;
  return false;
}

void LinkRun::begin_gathering(NodeState& node) {
  const NodePlan& plan = *node.plan;
  std::int64_t fresh = 0;
  if (has_parts(node, plan.batch, fresh)) return;
  for (const int a : plan.inputs) {
    ArcState& arc = arcs_[a];
    const bool lacks = available(arc) < arc.plan->needed;
    arc.awaited = lacks ? arc.plan->start_level : 0;
    node.gathering |= arc.awaited > 0;
  }
  node.gathering_since = time();
}

// At a merge one link that has filled is enough.
bool LinkRun::has_gathered(const NodeState& node) const {
  const NodePlan& plan = *node.plan;
  std::int64_t fresh = 0;
  const bool could_start = has_parts(node, plan.batch, fresh);
  if (could_start && node.gathering_since == time()) return true;
  const auto has_filled = [&](int a) {
    const ArcState& arc = arcs_[a];
    const std::int64_t least = plan.merges ? 1 : arc.awaited > 0 ? arc.plan->needed : 0;
    return available(arc) >= std::max(arc.awaited, least);
  };
  return plan.merges ? could_start && std::ranges::any_of(plan.inputs, has_filled)
                     : std::ranges::all_of(plan.inputs, has_filled);
}

void LinkRun::restart_servers(NodeState& node) {
  ++node.halts;
  if (node.plan->restart == 0) return;
  node.seated = 0;
  while (!node.idle.empty()) {
    Server& server = *node.idle.pop();
    set_phase(server, Phase::kRestarting);
    run_for(server, node.plan->restart);
  }
}

// An assembly needs the level on every link that has one, and a merge on any.
bool LinkRun::catches_up(const NodeState& node) const {
  const NodePlan& plan = *node.plan;
  bool any = false, all = true;
  for (const int a : plan.inputs) {
    const ArcState& arc = arcs_[a];
    if (arc.plan->catch_up_level == 0) continue;
    const bool reached = available(arc) >= arc.plan->catch_up_level;
    any |= reached, all &= reached;
  }
  return plan.merges ? any : all;
}

// A belt stands while all that its target takes at once waits at its head.
void LinkRun::move_belt(ArcState& arc) {
  const bool stands = arc.ready() >= arc.plan->needed;
  if (stands == arc.stands) return;
  arc.stands = stands;
  arc.stood += stands ? -now_ : now_;
  timers_.set(arc.timer, stands || arc.arrivals.empty() ? kNever : arc.arrivals[0] + arc.stood);
  if (!stands) note_room(arc);
}

}  // namespace tandemq::sim
