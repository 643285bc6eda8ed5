// Links: jobs and carriers join them, get a place, travel, and are taken.
#include "sim/events/link_run.hpp"

namespace tandemq::sim {

std::int64_t LinkRun::available(const ArcState& arc) const {
  return arc.ready() + (arc.plan->pulls_offers ? arc.source->offers.size() : 0);
}

// An endless arc is taken to have been fed at an even pace since the start.
double LinkRun::head_joined(const ArcState& arc) const {
  if (arc.plan->kind == ArcPlan::kEndless) {
    return arc.taken < arc.given ? time() * (arc.taken / arc.given) - origin_ : now_;
  }
  return arc.size > 0 ? arc.jobs[0].joined : arc.source->offers[0].job.joined;
}

void LinkRun::put(ArcState& arc, const Job& job, Server* holder) {
  if (arc.plan->kind == ArcPlan::kEndless) {
    ++arc.joined, ++arc.given;
    return remember_product(arc, job.product);
  }
  add_wip(1);
  arc.jobs.push(job);
  join(arc, holder);
}

Job LinkRun::take(ArcState& arc) {
  if (arc.plan->kind == ArcPlan::kEndless) {
    ++arc.taken;
    return {now_, now_, 0, recall_product(arc)};
  }
  if (arc.size == 0) accept_offer(arc);
  add_wip(-1);
  const Job job = arc.jobs.pop();
  leave(arc);
  return job;
}

void LinkRun::put_carriers(std::span<const Return> returns, std::int64_t jobs, Server* holder) {
  for (const Return& back : returns) {
    give_back(arcs_[back.arc], back.carriers * double(jobs), holder);
  }
}

void LinkRun::give_back(ArcState& arc, double carriers, Server* holder) {
  constexpr double kCarrierRounding = 1e-9;  // three thirds make a whole
  for (arc.owed += carriers; arc.owed > 1 - kCarrierRounding; --arc.owed) join(arc, holder);
  if (arc.owed < kCarrierRounding) arc.owed = 0;
}

void LinkRun::take_carriers(ArcState& arc, std::int64_t count) {
  for (; count > 0; --count) leave(arc);
}

void LinkRun::join(ArcState& arc, Server* holder) {
  const bool has_room = arc.placed == arc.size && arc.placed < arc.room();
  ++arc.size, ++arc.joined;
  if (arc.plan->transit > 0) ++arc.absent;
  if (has_room) {
    place(arc);
  } else {
    arc.holders.push(holder);
    if (holder) ++holder->unplaced;
  }
  wake(*arc.target);
}

void LinkRun::leave(ArcState& arc) {
  --arc.size;
  note_room(arc);
  if (arc.placed == 0) return release(arc.holders.pop());
  set_level(arc, --arc.placed);
  place_waiting(arc);
}

void LinkRun::place(ArcState& arc) {
  set_level(arc, ++arc.placed);
  if (arc.plan->transit == 0) return;
  arc.arrivals.push(now_ + arc.plan->transit - arc.stood);
  if (arc.arrivals.size() == 1) timers_.set(arc.timer, arc.arrivals[0] + arc.stood);
}

// Gives the room that an arc has to those who wait for it.
void LinkRun::place_waiting(ArcState& arc) {
  while (arc.placed < arc.room()) {
    if (arc.placed < arc.size) {
      place(arc);
      release(arc.holders.pop());
    } else if (arc.plan->offered && !arc.source->offers.empty()) {
      accept_offer(arc);
    } else {
      break;
    }
  }
}

void LinkRun::note_room(const ArcState& arc) {
  if (arc.source && (arc.source->plan->reserves || arc.source->backed_up)) wake(*arc.source);
}

void LinkRun::release(Server* holder) {
  if (holder && --holder->unplaced == 0) vacate(*holder);
}

void LinkRun::set_level(ArcState& arc, std::int64_t level) {
  arc.content += double(arc.level - level) * now_;
  if (counts_levels_ && arc.plan->kind != ArcPlan::kLimit) {
    if (std::ssize(arc.level_times) <= level) arc.level_times.resize(level + 1);
    arc.level_times[arc.level] += now_;
    arc.level_times[level] -= now_;
  }
  arc.level = level;
}

void LinkRun::end_transit(int index) {
  ArcState& arc = arcs_[index];
  for (; !arc.arrivals.empty() && arc.arrivals[0] + arc.stood <= now_; arc.arrivals.pop())
    --arc.absent;
  if (!arc.arrivals.empty()) timers_.set(arc.timer, arc.arrivals[0] + arc.stood);
  wake(*arc.target);
}

void LinkRun::arrive(int) {
  ArcState& entry = arcs_[blueprint_.entry];
  ++sums_.arrivals;
  if (entry.size < entry.room()) {
    put(entry, {now_, now_, 0, 0}, nullptr);
  } else {
    ++sums_.lost_arrivals;
  }
  await_arrival();
}

void LinkRun::await_arrival() {
  const double gap = gaps_.time(blueprint_.arrivals);
  sums_.arrival_excess += gap - blueprint_.arrivals.mean;
  timers_.set(timer_owners_.size() - 1, now_ + gap);
}

}  // namespace tandemq::sim
