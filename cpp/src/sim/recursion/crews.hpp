// Repair crews in a recursion, for one replication.
//
// A station that calls a crew takes no step until it is answered. Once no station can take one,
// all wait for those calls, so any call to come is later than the first of them. That one is
// answered by the member who is free first, and the steps go on.
#pragma once

#include "sim/recursion/steps.hpp"

namespace tandemq::sim::recursion {

// The first stop of the block from this one on that calls a crew.
template <class T, bool kCuts>
void Steps<T, kCuts>::find_call(Station<T>& station, int from) {
  Block<T>& block = station.block;
  const auto& stops = station.machines[0].operating;
  const int count = int(block.stops.size());
  while (from < count && stops[block.stops[from].stop].plan->crew == kNoIndex) ++from;
  block.call = from;
  block.call_job = from < count ? block.stops[from].job : block.size;
}

template <class T, bool kCuts>
void Steps<T, kCuts>::sweep_with_crews() {
  bool moved = false;
  for (Station<T>& station : state_.stations) {
    if (station.calls_for) continue;
    moved |= station.in_blocks ? quick_steps<false>(station, kLongestBurst) > 0 : run(station);
  }
  if (!moved) answer_first_call();
}

template <class T, bool kCuts>
void Steps<T, kCuts>::answer_first_call() {
  // Of calls at one moment, that of the station which is listed last comes first.
  Station<T>* first = nullptr;
  double first_key = kNever;
  for (Station<T>& each : state_.stations) {
    if (!each.calls_for) continue;
    const double key = end_key(each.machines[0].end, int(kServerBits) - each.plan->index);
    first = key < first_key ? &each : first;
    first_key = min(key, first_key);
  }
  if (!first) return;
  Station<T>& station = *first;
  Machine<T>& machine = station.machines[0];
  const StopPlan& plan = *std::exchange(station.calls_for, nullptr);
  double& member = *std::ranges::min_element(state_.members[plan.crew]);
  const double called = machine.end, begins = max(called, member), wait = begins - called;
  if (plan.basis == Basis::kCycles) {
    StopClock<T>& stop = *std::ranges::find(machine.cycles, &plan, &StopClock<T>::plan);
    const double repair = stop.lanes[0].repairs.time(plan.lasts);
    stop.count(0, repair, plan.every.mean, kCuts ? until_ - called : kNever, wait);
    stop.cycles = plan.every.mean;
    machine.end = member = begins + repair;
  } else {
    Block<T>& block = station.block;
    ListedStop& own = block.stops[block.call];
    member = begins + own.repair;
    block.length += own.wait = wait;
    block.beyond += wait - between(called, begins);
    station.sums.wip += between(called, begins);
    machine.end = begins;
    find_call(station, block.call + 1);
    work_on(station, own.offset);
    set_halt(station);
  }
}

}  // namespace tandemq::sim::recursion
