// The steps of the most common stations, with their sums and counts in registers.
//
// A plain station has at most one link in and one out, and takes and makes one job at a time. So
// the number of steps that it can take is known beforehand.
//
// Several servers take the same steps as one, except that the job that leaves is the one that ends
// first. That holds as long as no server that scraps its job is free before one that is blocked.
#pragma once

#include "sim/recursion/steps.hpp"

namespace tandemq::sim::recursion {

// Whether all servers but one are at work, and that one's job has been sent off.
template <class T, bool kCuts>
bool Steps<T, kCuts>::can_burst(const Station<T>& station) {
  return station.resting == 0 && station.leaving != kNoIndex;
}

template <class T, bool kCuts>
template <class Burst>
void Steps<T, kCuts>::parallel_burst(Station<T>& station, Burst burst) {
  if (can_burst(station) && burst()) return;
  run_parallel(station);
  if (can_burst(station)) burst();
}

// Returns false if it has stopped because another server may be free first.
template <class T, bool kCuts>
template <bool kParallel>
bool Steps<T, kCuts>::burst(Station<T>& station) {
  Link<T>* const in = station.input == kNoIndex ? nullptr : links_ + station.input;
  Link<T>* const out = station.output == kNoIndex ? nullptr : links_ + station.output;
  std::int64_t steps = kLongestBurst;
  if (in) steps = std::min(steps, in->put - in->taken);
  if (out) steps = std::min(steps, out->lead + 1 - (out->put - out->taken));
  if (steps <= 0) return true;

  std::int64_t taken = in ? in->taken : 0, put = out ? out->put : 0, step = 0;
  bool is_held = out && out->blocks && (!kParallel || out->holds_server);
  int server = kParallel ? station.leaving : 0;
  Machine<T>* machine = &station.machines[server];
  StationSums<T> sums = station.sums;
  T end = machine->end, content{};
  for (; step < steps; ++step) {
    const T left = is_held ? max(end, out->slot(put - 1 - out->places).room) : end;
    if constexpr (kParallel) {
      if (!station.scrap.are_good(station.working) &&
          left > station.machines[server_of(station.ends[0])].end) [[unlikely]]
        break;
    }
    const T free = vacate(station, sums, *machine, end, left);
    T joined = in ? in->slot(taken).joined : free;
    const T start = start_at(station, sums, free, max(free, joined));
    Load load{start, 0};
    if (in) {
      Slot<T>& slot = in->slot(taken);
      slot.room = start;
      content +=
          between(in->blocks ? max(joined, in->slot(taken - in->places).room) : joined, start);
      load = {slot.started, has_products_ ? in->products[taken & in->mask] : 0};
      ++taken;
    } else {
      joined = start;
      if (has_products_) load.product = next_product(station, start);
    }

    end = end_of_service(station, sums, *machine, start, load.product);
    sums.wip += between(joined, end);
    if constexpr (kCuts) station.services += counted(end, T(1.0));

    if constexpr (kParallel) {
      machine->end = end;
      machine->started = load.started;
      server = swap_for_first(station.ends.data(), station.working, end_key(end, server));
      machine = &station.machines[server];
      end = machine->end;
      load = {machine->started, machine->product};
    }
    if (is_scrap(station, end, load.product)) {
      if constexpr (kParallel) is_held = false;
    } else if (out) {
      Slot<T>& slot = out->slot(put);
      slot.joined = end;
      slot.started = load.started;
      if (has_products_) out->products[put & out->mask] = load.product;
      ++put;
      if constexpr (kParallel) is_held = out->blocks;
      if constexpr (kCuts) out->jobs += counted(end, T(1.0));
    } else {
      exit(station, end, load);
    }
  }

  machine->end = end;
  station.sums = {opaque(sums.blocked), opaque(sums.starved), opaque(sums.wip),
                  opaque(sums.work_excess), opaque(sums.active)};
  if constexpr (kParallel) station.leaving = server;
  if constexpr (!kCuts) station.services += T(double(step));
  if (in) in->taken = taken, in->content += content;
  if (out) {
    if constexpr (!kCuts) out->jobs += T(double(put - out->put));
    out->put = put;
    if constexpr (kParallel) out->holds_server = is_held;
  }
  return step == steps;
}

}  // namespace tandemq::sim::recursion
