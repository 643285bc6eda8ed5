// The steps of a single server without batches or packs.
//
// In open time, the length of its services does not depend on when they begin. So the lengths of a
// block of jobs are drawn ahead, with their changeovers and stops, and a step is nothing but maxima
// and sums. What was drawn is counted when the block has been served.
#pragma once

#include "sim/recursion/steps.hpp"

namespace tandemq::sim::recursion {

template <class T, bool kCuts>
void Steps<T, kCuts>::draw_block(Station<T>& station) {
  const NodePlan& plan = *station.plan;
  Machine<T>& machine = station.machines[0];
  Block<T>& block = station.block;
  // A short run must not pay for long blocks, nor a large plant with its memory.
  const int most = state_.stations.size() > 64 ? kLongestBlock / 8 : kLongestBlock;
  block.size = std::clamp(2 * block.size, 8, most);
  if (has_products_) foresee_products(station);
  const int size = block.size;
  const bool is_steady = !has_products_ && !plan.service[0].law;
  const bool is_kept = is_steady && std::ssize(block.lengths) == size;
  if (std::ssize(block.lengths) < size) block.lengths.resize(size);
  T* const lengths = block.lengths.data();
  if (is_kept) {
    for (const ListedStop& own : block.stops) at(lengths[own.job], own.lane) = plan.service[0].mean;
  }
  block.stops.clear();
  double expected = 0;
  if (has_products_) {
    block.means.resize(size);
    for (int k = 0; k < size; ++k) {
      lengths[k] = station.service.time(plan.service[products_[k]]);
      expected += block.means[k] = plan.service[products_[k]].mean;
    }
  } else {
    if (!is_kept) station.service.times(plan.service[0], std::span(lengths, size));
    expected = size * plan.service[0].mean;
  }
  T work(is_steady ? expected : 0);
  for (int k = 0; k < size && !is_steady; ++k) work_[k + 1] = work += lengths[k];
  block.length = work;
  block.changeovers.clear();
  for (int k = 0; has_products_ && k < size; ++k) {
    const Duration* const time = changeover_to(plan, machine, products_[k]);
    if (!time) continue;
    const T length = station.changeover.time(*time);
    block.changeovers.push_back({length, k});
    lengths[k] += length, block.length += length;
    block.means[k] += time->mean, expected += time->mean;
  }
  block.excess = block.length - T(expected);
  unsigned stopped = 0;
  for (const StopClock<T>& stop : machine.operating) stopped |= above(work, stop.life);
  if (is_steady) {
    const auto job_at = [size, each = plan.service[0].mean](double life) {
      const int job = std::min(int(life / each), size - 1);
      return std::pair(job, (job + 1) * each);
    };
    each_lane(stopped, [&](int lane) { list_stops(station, lane, expected, job_at); });
  } else {
    each_lane(stopped, [&](int lane) {
      const auto job_at = [&, pace = size / at(work, lane)](double life) {
        int job = std::min(int(life * pace), size - 1);
        while (at(work_[job + 1], lane) <= life) ++job;
        while (at(work_[job], lane) > life) --job;
        return std::pair(job, at(work_[job + 1], lane));
      };
      list_stops(station, lane, at(work, lane), job_at);
    });
  }
  for (StopClock<T>& stop : machine.operating) stop.life -= work;
  if constexpr (kSingle) find_call(station, 0);
}

// Shortens the block to the jobs whose products are known.
template <class T, bool kCuts>
void Steps<T, kCuts>::foresee_products(Station<T>& station) {
  int& size = station.block.size;
  if (station.input != kNoIndex && station.follows_sequence) {
    for (int k = 0; k < size; ++k) {
      products_[k] = blueprint_.next_in_sequence(station.campaign, station.campaign_jobs);
    }
  } else if (station.input != kNoIndex) {
    const Link<T>& in = links_[station.input];
    int k = 0;
    for (std::int64_t job = in.taken; job < in.put && k < size; job += in.per_start) {
      products_[k++] = in.products[job & in.mask];
    }
    size = k;
  } else if (blueprint_.plant.sequence.empty()) {
    const std::span<const float> draws = station.mix.ahead(nullptr);
    size = std::min(size, int(draws.size()));
    for (int k = 0; k < size; ++k) products_[k] = blueprint_.product_of(draws[k]);
  } else {
    std::size_t campaign = station.campaign;
    std::int64_t jobs = station.campaign_jobs;
    for (int k = 0; k < size; ++k) products_[k] = blueprint_.next_in_sequence(campaign, jobs);
  }
}

// In the order in which they come. `job_at` gives the job that is served after so much of the
// block's `work`, and the work up to its end.
template <class T, bool kCuts>
void Steps<T, kCuts>::list_stops(Station<T>& station, int lane, double work, auto job_at) {
  Block<T>& block = station.block;
  const std::span stops(station.machines[0].operating);
  T* const lengths = block.lengths.data();
  double repairs = 0;
  for (;;) {
    StopClock<T>* stop = &stops[0];
    double life = at(stop->life, lane);
    for (StopClock<T>& other : stops.subspan(1)) {
      const double own = at(other.life, lane);
      StopClock<T>* const both[] = {stop, &other};
      stop = both[own < life];  // no processor could predict a branch
      life = min(life, own);
    }
    if (life >= work) break;
    const auto [job, job_end] = job_at(life);
    const double repair = at(stop->repair, lane), span = at(stop->span, lane);
    double& length = at(lengths[job], lane);
    block.stops.push_back({stop->place, lane, job, length - (job_end - life), repair, span});
    length += repair, repairs += repair;
    at(stop->life, lane) = life + span;
    stop->draw_next(lane);
  }
  at(block.length, lane) += repairs;
}

// Counts the block as far as it lies before the cut.
template <class T, bool kCuts>
void Steps<T, kCuts>::count_block(Station<T>& station) {
  Block<T>& block = station.block;
  if (block.served == 0) return;
  unsigned whole = kEveryLane<T>;
  if constexpr (kCuts) {
    const T missing = block.beyond + block.unstarted;
    whole = block.served < block.size ? 0 : whole & ~above(missing, T{});
    each_lane(kEveryLane<T> & ~whole, [&](int lane) { count_to_cut(station, lane); });
  }
  const auto in_whole = [&](T value) {
    if constexpr (!kCuts) return value;
    each_lane(kEveryLane<T> & ~whole, [&](int lane) { set_at(value, lane, 0); });
    return value;
  };
  station.sums.active += in_whole(block.length);
  station.sums.work_excess += in_whole(block.excess);
  for (const auto& changeover : block.changeovers) station.changing += in_whole(changeover.length);
  StopClock<T>* const stops = station.machines[0].operating.data();
  for (const ListedStop& own : block.stops) {
    if (!kCuts || (whole >> own.lane & 1)) stops[own.stop].count_whole(own);
  }
  // In lanes, a quick step away from the cut leaves its counts to this place.
  const T ended(double(block.served - block.counted));
  station.services += ended;
  for (const int a : station.plan->outputs) links_[a].jobs += ended;
  block.served = block.counted = 0;
  block.beyond = block.unstarted = T{};
}

template <class T, bool kCuts>
void Steps<T, kCuts>::count_to_cut(Station<T>& station, int lane) {
  const Block<T>& block = station.block;
  const int started = block.served - int(at(block.unstarted, lane));
  if (started == 0) return;
  const auto listed = std::ranges::equal_range(block.stops, lane, {}, &ListedStop::lane);
  double left = -at(block.beyond, lane);  // from the start of the next job to the cut
  for (int k = 0; k < block.served; ++k) left += at(block.lengths[k], lane);
  for (const ListedStop& own : listed) left += own.wait;
  at(station.sums.active, lane) += left;
  double excess = 0;
  auto own = listed.begin();
  auto changeover = block.changeovers.begin();
  for (int k = 0; k < started; ++k) {
    if (changeover != block.changeovers.end() && changeover->job == k) {
      at(station.changing, lane) += std::min(at(changeover++->length, lane), left);
    }
    for (; own != listed.end() && own->job == k; ++own) {
      station.machines[0].operating[own->stop].count(lane, own->repair, own->span,
                                                     left - own->offset, own->wait);
      excess -= own->repair, left -= own->wait;
    }
    excess += at(block.lengths[k], lane) -
              (has_products_ ? block.means[k] : station.plan->service[0].mean);
    left -= at(block.lengths[k], lane);
  }
  at(station.sums.work_excess, lane) += excess;
}

// Returns whether it could take a step. With `kSure`, its jobs and its room are known to be there.
template <class T, bool kCuts>
template <Links kLinks, bool kSure>
bool Steps<T, kCuts>::quick_step(Station<T>& station) {
  constexpr bool kAny = kLinks == Links::kAny;
  Block<T>& block = station.block;
  Machine<T>& machine = station.machines[0];
  Link<T>*const in = station.in, *const out = station.out;
  const auto each = [](auto ports, auto visit) {
    for (Link<T>* const link : ports) visit(*link);
  };
  const auto each_input = [&](auto visit) {
    if constexpr (kAny) each(station.inputs, visit);
    if constexpr (kLinks == Links::kIn || kLinks == Links::kBoth) visit(*in);
  };
  const auto each_carriers = [&](auto visit) {
    if constexpr (kAny) each(station.carriers, visit);
  };
  const auto each_output = [&](auto visit) {
    if constexpr (kAny) each(station.outputs, visit);
    if constexpr (kLinks == Links::kOut || kLinks == Links::kBoth) visit(*out);
  };
  const auto parts = [](const Link<T>& link) { return kAny ? link.per_start : 1; };
  const auto blocks = [](const Link<T>& link) { return !kAny || link.blocks; };

  bool can = true;
  each_output([&](Link<T>& link) { can &= link.put - link.taken <= link.lead; });
  if (!kSure && !can) return false;
  if (block.served == block.halt) [[unlikely]] {
    if ((kSingle && station.calls_for) || !pass_halt(station)) return false;
    if (block.served == block.halt) return careful_step(station), true;
  }
  const auto has_parts = [&](Link<T>& link) { can &= link.put - link.taken >= parts(link); };
  each_input(has_parts), each_carriers(has_parts);
  if (!kSure && !can) return false;

  T free = machine.end;
  each_output([&](Link<T>& link) {
    if (blocks(link)) free = max(free, link.slot(link.put - 1 - link.places).room);
  });
  T start = free;
  const auto wait_for = [&](Link<T>& link) {
    start = max(start, link.slot(link.taken + parts(link) - 1).joined);
  };
  each_input(wait_for), each_carriers(wait_for);
  const T length = block.lengths[block.served], end = start + length;
  if (station.has_calendar && above(station.window.closes, end) != kEveryLane<T>) [[unlikely]]
    return careful_step(station), true;

  station.sums.blocked += between(machine.end, free);
  machine.end = end;
  Load load{start, 0};
  T wip = between(start, end);
  each_input([&](Link<T>& link) {
    std::int64_t job = link.taken;
    link.taken += parts(link);
    do {
      Slot<T>& slot = link.slot(job);
      const T joined = slot.joined;
      load.started = kAny ? min(load.started, slot.started) : slot.started;
      slot.room = start;
      const T placed = blocks(link) ? max(joined, link.slot(job - link.places).room) : joined;
      link.content += between(placed, start);
      wip = kAny ? wip + between(joined, start) : between(joined, end);
    } while (++job < link.taken);
  });
  station.sums.wip += wip;
  each_carriers([&](Link<T>& link) {
    for (std::int64_t k = 0; k < parts(link); ++k)
      link.content += between(link.slot(link.taken++).joined, start);
  });
  if (has_products_) {
    load.product =
        in ? in->products[(in->taken - parts(*in)) & in->mask] : next_product(station, start);
  }
  ++block.served;
  if constexpr (kCuts) {
    block.beyond += length - between(start, end);
    block.unstarted += T(1.0) - counted(start, T(1.0));
  }
  constexpr bool kCounts = kSingle || kCuts;
  if constexpr (kCounts) ++block.counted, station.services += counted(end, T(1.0));
  if constexpr (kAny) give_carriers(*station.plan, end);
  if (is_scrap(station, end, load.product)) return true;
  each_output([&](Link<T>& link) {
    Slot<T>& slot = link.slot(link.put);
    slot.joined = end;
    slot.started = load.started;
    if (has_products_) link.products[link.put & link.mask] = load.product;
    ++link.put;
    if constexpr (kCounts) link.jobs += counted(end, T(1.0));
  });
  if (kLinks == Links::kIn || (kAny && !out)) exit(station, end, load);
  return true;
}

// Returns how many it has taken.
template <class T, bool kCuts>
template <bool kSure>
int Steps<T, kCuts>::quick_steps(Station<T>& station, int most) {
  const auto repeat = [&]<Links kLinks>() {
    int steps = 0;
    while (steps < most && quick_step<kLinks, kSure>(station)) ++steps;
    return steps;
  };
  if (station.links == Links::kBoth) return repeat.template operator()<Links::kBoth>();
  if (station.links == Links::kAny) return repeat.template operator()<Links::kAny>();
  if (station.links == Links::kOut) return repeat.template operator()<Links::kOut>();
  return repeat.template operator()<Links::kIn>();
}

// The steps of a sweep follow from the numbers of jobs on the links alone. So a sweep that leaves
// these as they were can be repeated for ever, without a look at them.
template <class T, bool kCuts>
void Steps<T, kCuts>::sweep_in_lanes() {
  if (repeats_ && state_.goes_job_by_job) {
    for (Station<T>& station : state_.stations) quick_steps<true>(station, 1);
    return;
  }
  if (repeats_) {
    for (Station<T>& station : state_.stations) {
      station.in_blocks ? void(quick_steps<true>(station, station.pace)) : take_steps(station);
    }
    return;
  }
  const bool looks = std::has_single_bit(++own_sweeps_);
  const std::vector<std::int64_t> before = looks ? levels() : std::vector<std::int64_t>();
  const int most = state_.goes_job_by_job ? 1 : kLongestBurst;
  bool all_move = true;
  for (Station<T>& station : state_.stations) {
    if (station.in_blocks) {
      all_move &= (station.pace = quick_steps<false>(station, most)) > 0;
    } else {
      take_steps(station);
    }
  }
  repeats_ = looks && all_move && levels() == before;
}

// Takes the stops by cycles and draws a block, where these are due. Returns whether a step can
// follow, which must be a careful one if `halt` has not moved.
template <class T, bool kCuts>
bool Steps<T, kCuts>::pass_halt(Station<T>& station) {
  Block<T>& block = station.block;
  if (block.served == block.cycles_job && !take_cycles_stops(station)) return false;
  if (!has_inputs(*station.plan)) return false;
  if (block.served == block.size) {
    block.cycles_job -= block.size;
    count_block(station);
    draw_block(station);
  }
  set_halt(station);
  return true;
}

template <class T, bool kCuts>
void Steps<T, kCuts>::set_halt(Station<T>& station) {
  Block<T>& block = station.block;
  const bool needs_care =
      station.is_intricate || station.calls_for ||
      (station.has_calendar && above(station.window.opens, station.machines[0].end));
  const std::int64_t next =
      std::min<std::int64_t>(kSingle ? block.call_job : block.size, block.cycles_job);
  block.halt = needs_care ? block.served : int(next);
}

// Counts the open time for which the last job has held the server.
template <class T, bool kCuts>
T Steps<T, kCuts>::leave(Station<T>& station) {
  Machine<T>& machine = station.machines[0];
  T left = machine.end;
  for (const int a : station.plan->outputs) left = max(left, room_of_last(links_[a]));
  station.sums.blocked += open_between(station, machine.end, left);
  return machine.end = left;
}

// Returns false if one of them waits for a crew.
template <class T, bool kCuts>
bool Steps<T, kCuts>::take_cycles_stops(Station<T>& station) {
  Machine<T>& machine = station.machines[0];
  leave(station);
  for (StopClock<T>& stop : machine.cycles) {
    if (stop.cycles > 0) continue;
    if (stop.plan->crew != kNoIndex) return station.calls_for = stop.plan, false;
    machine.end = after_cycles_stop(station, stop, machine.end);
    ++stop.cycles;
  }
  double fewest = 0x1p62;
  for (const StopClock<T>& stop : machine.cycles) fewest = std::min(fewest, stop.cycles);
  for (StopClock<T>& stop : machine.cycles) stop.cycles -= fewest;
  station.block.cycles_job += std::int64_t(fewest);
  return true;
}

// A step that may leave a calendar's window or call a crew, with links of any kind.
template <class T, bool kCuts>
void Steps<T, kCuts>::careful_step(Station<T>& station) {
  Block<T>& block = station.block;
  Machine<T>& machine = station.machines[0];
  const T free = leave(station), start = machine.end = start_of(station, free);
  block.load = take_all(station, free, start);
  const T length = block.lengths[block.served++];
  ++block.counted;
  block.beyond += length;
  block.unstarted += T(1.0) - counted(start, T(1.0));
  work_on(station, T{});
  set_halt(station);
}

// Goes on with the last job, of whose length so much is done, up to its end or its next call.
template <class T, bool kCuts>
void Steps<T, kCuts>::work_on(Station<T>& station, T done) {
  Block<T>& block = station.block;
  Machine<T>& machine = station.machines[0];
  const bool calls = kSingle && block.call_job == block.served - 1;
  const T from = machine.end;
  const T length =
      (calls ? T(block.stops[block.call].offset) : block.lengths[block.served - 1]) - done;
  machine.end = end_after(station, from, length);
  block.beyond -= kCuts ? open_between(station, from, machine.end) : length;
  station.sums.wip += between(from, machine.end);
  if (calls) {
    station.calls_for = machine.operating[block.stops[block.call].stop].plan;
    return;
  }
  station.services += counted(machine.end, T(1.0));
  for (int piece = 0; piece < station.plan->yields; ++piece) {
    send_off(station, machine.end, block.load);
  }
  give_carriers(*station.plan, machine.end);
}

}  // namespace tandemq::sim::recursion
