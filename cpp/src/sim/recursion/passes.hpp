// A burst of steps in lanes, for a station that takes one job from each link in and gives one to
// each link out, and has neither a calendar nor stops by cycles.
//
// The length of its services then does not depend on their times. So a first pass draws the
// lengths, with the stops of all lanes and steps together, and a second is nothing but maxima and
// sums.
#pragma once

#include "sim/recursion/steps.hpp"

namespace tandemq::sim::recursion {

template <class T, bool kCuts>
void Steps<T, kCuts>::draw_lengths(Station<T>& station, int steps) {
  const NodePlan& plan = *station.plan;
  Machine<T>& machine = station.machines[0];
  const Link<T>* const in = station.input == kNoIndex ? nullptr : links_ + station.input;
  T work{}, changing{};
  double expected = 0;
  for (int k = 0; k < steps; ++k) {
    int product = 0;
    T changeover{};
    if constexpr (kCuts) expected = 0;
    if (has_products_) {
      product = in ? in->products[(in->taken + k) & in->mask] : next_product(station, T{});
      if (const Duration* const time = changeover_to(plan, machine, product)) [[unlikely]] {
        changing += changeover = change_over(station, *time, T{});
        expected += time->mean;
      }
    }
    products_[k] = product;
    const Duration& time = plan.service[product];
    const T own = station.service.time(time);
    expected += time.mean;
    work_[k] = work += own;
    length_[k] = work + changing;
    if constexpr (kCuts) changeover_[k] = changeover, excess_[k] = own + changeover - T(expected);
  }
  if constexpr (!kCuts) station.sums.work_excess += work + changing - T(expected);
  for (StopClock<T>& stop : machine.operating) add_repairs(stop, steps);
}

template <class T, bool kCuts>
void Steps<T, kCuts>::add_repairs(StopClock<T>& stop, int steps) {
  const T work = work_[steps - 1];
  for (unsigned due; (due = above(work, stop.life)) != 0;) {
    const T first_beyond = stop.life + T(1.0), repair = stop.repair;
    for (int k = 0; k < steps; ++k) length_[k] += where_within(first_beyond, work_[k], repair);
    const T next = stop.life + where_within(first_beyond, work, stop.span);
    if constexpr (kCuts) {
      each_lane(due, [&](int lane) {
        listed_.push_back(
            {&stop, lane, at(stop.life, lane), at(stop.repair, lane), at(stop.span, lane)});
        stop.draw_next(lane);
      });
    } else {
      stop.count_and_draw(due);
    }
    stop.life = next;
  }
  stop.life -= work;
}

// As far as they lie before the cut. Only a lane whose burst crosses it has to know when each came.
template <class T, bool kCuts>
void Steps<T, kCuts>::count_listed_stops(T end) {
  for (const ListedStop& own : listed_) {
    const int lane = own.lane;
    double left = kNever;
    if (at(start_[0], lane) > at(until_, lane)) continue;
    if (at(end, lane) > at(until_, lane)) {
      int k = 0;
      while (at(work_[k], lane) <= own.work) ++k;
      const double before = k > 0 ? at(work_[k - 1], lane) : 0;
      left =
          at(until_, lane) - at(start_[k], lane) - at(changeover_[k], lane) - (own.work - before);
      for (const ListedStop& other : listed_) {
        const bool earlier = other.work < own.work || (other.work == own.work && &other < &own);
        if (other.lane == lane && other.work >= before && earlier) left -= other.repair;
      }
    }
    own.stop->count(lane, own.repair, own.span, left);
  }
  listed_.clear();
}

template <class T, bool kCuts>
void Steps<T, kCuts>::burst_in_passes(Station<T>& station) {
  const NodePlan& plan = *station.plan;
  std::int64_t most = kLongestBurst;
  for (const int a : plan.inputs) most = std::min(most, links_[a].put - links_[a].taken);
  for (const int a : plan.carriers_in) most = std::min(most, links_[a].put - links_[a].taken);
  for (const int a : plan.outputs) {
    most = std::min(most, links_[a].lead + 1 - (links_[a].put - links_[a].taken));
  }
  if (most <= 0) return;
  const int steps = int(most);
  draw_lengths(station, steps);

  Link<T>* const in = station.input == kNoIndex ? nullptr : links_ + station.input;
  Link<T>* const out = station.output == kNoIndex ? nullptr : links_ + station.output;
  const std::span other_inputs = std::span(plan.inputs).subspan(in != nullptr);
  const std::span other_outputs = std::span(plan.outputs).subspan(out != nullptr);
  const bool has_others = station.stepping == Stepping::kGeneral;
  const std::int64_t taken = in ? in->taken : 0, first_put = out ? out->put : 0;
  Machine<T>& machine = station.machines[0];
  T end = machine.end, length{}, blocked{}, wip{}, content{}, ended{};
  for (int k = 0; k < steps; ++k) {
    T start = end;
    if (out && out->blocks) start = max(start, out->slot(first_put + k - 1 - out->places).room);
    if (has_others) {
      for (const int a : other_outputs) start = max(start, room_of_last(links_[a]));
    }
    const T free = start;
    blocked += between(end, free);
    if (has_others) {
      for (const int a : other_inputs) start = max(start, links_[a].slot(links_[a].taken).joined);
      for (const int a : plan.carriers_in) {
        start = max(start, links_[a].slot(links_[a].taken).joined);
      }
    }
    T joined = start, started = start;
    if (in) {
      Slot<T>& slot = in->slot(taken + k);
      joined = slot.joined;
      started = slot.started;
      slot.room = start = max(start, joined);
      content +=
          between(in->blocks ? max(joined, in->slot(taken + k - in->places).room) : joined, start);
    }
    end = start + (length_[k] - length);
    length = length_[k];
    wip += between(joined, end);
    if constexpr (kCuts) {
      start_[k] = start;
      ended += counted(end, T(1.0));
      station.sums.starved += between(free, start);
      station.sums.active += between(start, end);
      station.sums.work_excess += counted(start, excess_[k]);
      if (plan.changes_over) station.changing += between(start, start + changeover_[k]);
    }
    if (has_others) {
      for (const int a : other_inputs)
        started = min(started, take(station, links_[a], start).started);
      for (const int a : plan.carriers_in) {
        links_[a].content += between(links_[a].slot(links_[a].taken++).joined, start);
      }
      for (const int a : other_outputs) put(links_[a], end, {started, products_[k]});
      give_carriers(plan, end);
    }
    if (out) {
      Slot<T>& slot = out->slot(first_put + k);
      slot.joined = end;
      slot.started = started;
      if (has_products_) out->products[(first_put + k) & out->mask] = products_[k];
    } else {
      exit(station, end, {started, products_[k]});
    }
  }
  station.sums.blocked += blocked;
  if constexpr (kCuts) {
    count_listed_stops(end);
  } else {
    station.sums.starved += end - machine.end - blocked - length;
    station.sums.active += length;
    ended = T(double(steps));
  }
  station.sums.wip += wip;
  station.services += ended;
  machine.end = end;
  if (in) in->taken += steps, in->content += content;
  if (out) out->put += steps, out->jobs += ended;
}

}  // namespace tandemq::sim::recursion
