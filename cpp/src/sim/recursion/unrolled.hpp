// The leanest burst, for one replication and away from a cut. It takes the steps of
// bursts.hpp for a plain station with limited buffers, and without a
// calendar, products or stops by cycles. All that does not change has been looked up beforehand.
#pragma once

#include "sim/recursion/steps.hpp"

namespace tandemq::sim::recursion {

template <class T, bool kCuts>
auto Steps<T, kCuts>::wire(Station<T>& station) -> Wiring {
  Wiring wiring{&station, station.machines.data(), station.plan->service[0]};
  wiring.has_stops = !station.machines[0].operating.empty();
  const auto side = [&](int a) -> Side {
    if (a == kNoIndex) return {};
    return {links_ + a, links_[a].slots.data(), links_[a].mask, links_[a].places};
  };
  wiring.in = side(station.input);
  wiring.out = side(station.output);
  const auto for_links = [&]<bool kParallel>() {
    const bool in = wiring.in.link, out = wiring.out.link;
    if (in)
      return out ? &take_unrolled<kParallel, true, true> : &take_unrolled<kParallel, true, false>;
    return out ? &take_unrolled<kParallel, false, true> : &take_unrolled<kParallel, false, false>;
  };
  if (station.stepping == Stepping::kUnrolled) {
    wiring.take = for_links.template operator()<false>();
  } else if (station.stepping == Stepping::kUnrolledParallel) {
    wiring.take = for_links.template operator()<true>();
  } else {
    wiring.take = [](Steps& steps, const Wiring& own) { steps.take_steps(*own.station); };
  }
  return wiring;
}

template <class T, bool kCuts>
template <bool kParallel, bool kIn, bool kOut>
void Steps<T, kCuts>::take_unrolled(Steps& steps, const Wiring& wiring) {
  const auto burst = [&] { return steps.bare_burst<kParallel, kIn, kOut>(wiring); };
  if constexpr (kParallel) {
    steps.parallel_burst(*wiring.station, burst);
  } else {
    burst();
  }
}

template <class T, bool kCuts>
template <bool kParallel, bool kIn, bool kOut>
bool Steps<T, kCuts>::bare_burst(const Wiring& wiring) {
  Station<T>& station = *wiring.station;
  const Side &in = wiring.in, &out = wiring.out;
  std::int64_t steps = kLongestBurst, taken = 0, put = 0;
  if constexpr (kIn) {
    taken = in.link->taken;
    steps = std::min(steps, in.link->put - taken);
  }
  if constexpr (kOut) {
    put = out.link->put;
    steps = std::min(steps, out.link->lead + 1 - (put - out.link->taken));
  }
  if (steps <= 0) return true;
  static constexpr auto kOnes = [] {
    std::array<float, kLongestBurst> ones;
    ones.fill(1);
    return ones;
  }();
  const std::span<const float> ahead =
      wiring.time.law ? station.service.ahead(wiring.time.law, wiring.time.slot) : kOnes;
  const float *draw = ahead.data(), *const last =
                                        draw + std::min<std::int64_t>(steps, ahead.size());

  int server = kParallel ? station.leaving : 0;
  Machine<T>* machine = wiring.machines + server;
  bool is_held = !kParallel || (kOut && out.link->holds_server);
  const double mean = wiring.time.mean, first_end = machine->end;
  double end = first_end, blocked = 0, starved = 0, worked = 0, repaired = 0, wip = 0, content = 0;
  do {
    const double free = kOut && is_held ? max(end, out.slot(put - 1 - out.places).room) : end;
    if constexpr (kParallel) {
      if (!station.scrap.are_good(station.working) &&
          free > wiring.machines[server_of(station.ends[0])].end) [[unlikely]]
        break;
    }
    blocked += free - end;
    double start = free, joined = free, started = free;
    if constexpr (kIn) {
      Slot<T>& slot = in.slot(taken);
      joined = slot.joined;
      started = slot.started;
      slot.room = start = max(free, joined);
      content += start - max(joined, in.slot(taken - in.places).room);
      if constexpr (kParallel) starved += start - free;
      ++taken;
    }
    const double work = whole(mean * *draw);
    worked += work;
    end = start + work;
    if (wiring.has_stops) {
      const double lost = repairs(*machine, work, 0);
      repaired += lost;
      end += lost;
    }
    wip += end - joined;
    if constexpr (kParallel) {
      machine->end = end;
      machine->started = started;
      server = swap_for_first(station.ends.data(), station.working, end_key(end, server));
      machine = wiring.machines + server;
      end = opaque(machine->end);
      started = machine->started;
    }
    const bool scrapped = is_scrap(station, end, 0);
    if constexpr (kParallel) is_held = !scrapped;
    if (scrapped) continue;
    if constexpr (kOut) {
      Slot<T>& slot = out.slot(put++);
      slot.joined = end;
      slot.started = started;
    } else {
      exit(station, end, {started, 0});
    }
  } while (++draw != last);

  const std::int64_t done = draw - ahead.data();
  const double active = worked + repaired;
  if constexpr (!kParallel) starved = end - first_end - blocked - active;
  machine->end = end;
  station.sums.blocked = opaque(station.sums.blocked + blocked);
  station.sums.starved = opaque(station.sums.starved + starved);
  station.sums.wip = opaque(station.sums.wip + wip);
  station.sums.work_excess = opaque(station.sums.work_excess + (worked - double(done) * mean));
  station.sums.active += active;
  station.services += double(done);
  station.service.skip(done);
  if constexpr (kParallel) station.leaving = server;
  if constexpr (kIn) in.link->taken = taken, in.link->content += content;
  if constexpr (kOut) {
    out.link->jobs += double(put - out.link->put);
    out.link->put = put;
    if constexpr (kParallel) out.link->holds_server = is_held;
  }
  return draw == last;
}

}  // namespace tandemq::sim::recursion
