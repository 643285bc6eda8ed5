// Stops in a recursion. They are rare, so each lane that has one deals with it on its own.
#pragma once

#include "sim/recursion/steps.hpp"

namespace tandemq::sim::recursion {

// The repairs that fall into this work. `open` is the open time from its beginning to the cut.
template <class T, bool kCuts>
inline T Steps<T, kCuts>::repairs(Machine<T>& machine, T work, T open) {
  T total{};
  unsigned stopped = 0;
  for (StopClock<T>& stop : machine.operating) {
    T life = stop.life - work;
    if constexpr (kCuts) {
      stopped |= above(T{}, life);
    } else {
      for (unsigned due; (due = above(T{}, life)) != 0;) {
        total += where_within(life, T(-1.0), stop.repair);
        life += where_within(life, T(-1.0), stop.span);
        stop.count_and_draw(due);
      }
    }
    stop.life = life;
  }
  return stopped ? repairs_near_cut(machine, stopped, work, open) : total;
}

template <class T, bool kCuts>
[[gnu::noinline]] T Steps<T, kCuts>::repairs_near_cut(Machine<T>& machine, unsigned lanes, T work,
                                                      T open) {
  T total{};
  each_lane(lanes, [&](int lane) {
    set_at(total, lane, repairs_in_order(machine, lane, at(work, lane), at(open, lane)));
  });
  return total;
}

// Near the cut it matters when each stop comes. The work has been taken off the lives already.
template <class T, bool kCuts>
double Steps<T, kCuts>::repairs_in_order(Machine<T>& machine, int lane, double work, double open) {
  for (double total = 0;;) {
    StopClock<T>& stop = *std::ranges::min_element(
        machine.operating, {}, [&](const StopClock<T>& each) { return at(each.life, lane); });
    const double life = at(stop.life, lane);
    if (life >= 0) return total;
    const double repair = at(stop.repair, lane), span = at(stop.span, lane);
    stop.draw_next(lane);
    stop.count(lane, repair, span, open - (work + life + total));
    total += repair;
    add_at(stop.life, lane, span);
  }
}

template <class T, bool kCuts>
[[gnu::noinline]] T Steps<T, kCuts>::after_cycles_stop(Station<T>& station, StopClock<T>& stop,
                                                       T left) {
  stop.cycles = stop.plan->every.mean - 1;
  for (int lane = 0; lane < kWidth<T>; ++lane) {
    StopLane& own = stop.lanes[lane];
    const double from = at(left, lane), repair = own.repairs.time(stop.plan->lasts);
    const double to = at(left, lane) = after(station, lane, from, repair);
    if (kCuts && from > at(until_, lane)) continue;
    ++own.sums.count;
    own.sums.down += kCuts ? open_between(station, lane, from, to) : repair;
    own.sums.repair_excess += repair - stop.plan->lasts.mean;
  }
  return left;
}

}  // namespace tandemq::sim::recursion
