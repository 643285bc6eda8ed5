// The steps of a recursion, after Krivulin (1994). For the k-th service of a station,
//
//   left(k - 1) = max(end(k - 1), when its last job got room)
//   start(k)    = max(left(k - 1), when its parts joined their links), at an open time
//   end(k)      = start(k) + changeover, work and repairs, in open time
//
// and job j of a link with c places gets room when job j - c is taken. A station takes steps as
// long as the times on the right are known, so the stations are at different times.
//
// With `kCuts`, only what happens up to `until` is counted.
#pragma once

#include "network/recursion_state.hpp"
#include "network/runner.hpp"

namespace tandemq::network::recursion {

// The sojourn times of the jobs that have left, which steps that are taken again must not add
// twice.
template <class T>
struct SojournCounts {
  TimeCounts counts;
  int lanes;                                               // that are in use
  std::vector<std::array<std::int64_t, kWidth<T>>> exits;  // counted so far, by station
};

template <class T, bool kCuts>
class Steps {
 public:
  Steps(const Layout& layout, PlantState<T>& state, T until, SojournCounts<T>* sojourns)
      : layout_(layout),
        state_(state),
        links_(state.links.data()),
        has_products_(layout.products > 1),
        sojourns_(sojourns),
        until_(until) {
    for (std::size_t c = 0; kCuts && c < layout.timetables.size(); ++c) {
      T& open = open_until_.emplace_back();
      for (int lane = 0; lane < kWidth<T>; ++lane) {
        at(open, lane) =
            layout.timetables[c].open_time(at(until, lane) + at(state.phases[c], lane));
      }
    }
  }

  // After the origin has been shifted.
  void set_until(T until)
    requires(!kCuts)
  {
    until_ = until;
  }

  // Lets each station take a few steps.
  void sweep() {
    ++state_.sweeps;
    for (Station<T>& station : state_.stations) {
      if constexpr (kSingle) {
        if (station.plan->servers > 1) {
          station.plain ? run_parallel<true>(station) : run_parallel<false>(station);
          continue;
        }
      }
      station.plain ? run<true>(station) : run<false>(station);
    }
  }

 private:
  static constexpr bool kSingle = kWidth<T> == 1;
  static constexpr int kLongestBurst = 32;

  struct Load {
    T started{};
    int product = 0;
  };

  T cut(T time) const { return kCuts ? min(time, until_) : time; }
  T counted(T time, T value) const { return kCuts ? where_within(time, until_, value) : value; }
  T between(T from, T to) const { return cut(to) - cut(from); }

  template <bool kPlain>
  [[gnu::noinline, gnu::flatten]] void run(Station<T>& station) {
    Machine<T>& machine = station.machines[0];
    const NodePlan& plan = *station.plan;
    for (int step = 0; step < kLongestBurst; ++step) {
      if (!has_inputs<kPlain>(station) || !has_lead<kPlain>(station)) return;
      T left = machine.end;
      each_output<kPlain>(station, [&](Link<T>& link) { left = max(left, room_of_last(link)); });
      serve<kPlain>(station, machine, vacate(station, machine, left));
      if constexpr (kPlain) {
        send_off<true>(station, machine.end, {machine.started, machine.product});
      } else {
        for (const Load& load : std::span(loads_).first(plan.batch)) {
          for (int piece = 0; piece < plan.yields; ++piece)
            send_off<false>(station, machine.end, load);
        }
        give_carriers(plan, machine.end);
      }
    }
  }

  // The next job goes to the server that is free first. So servers are relieved in the order of
  // their ends until none that is still at work can be free earlier.
  template <bool kPlain>
  [[gnu::noinline, gnu::flatten]] void run_parallel(Station<T>& station) {
    Machine<T>* const machines = station.machines.data();
    std::uint64_t* const ends = station.ends.data();
    int* const idle = station.idle.data();
    for (int step = 0; step < kLongestBurst;) {
      if (station.leaving == kNoIndex && !knows_first_free(station)) {
        station.leaving = int(ends[0] & kServerBits);
        for (int k = 0; k < station.working; ++k) ends[k] = ends[k + 1];
        --station.working;
        const Machine<T>& machine = machines[station.leaving];
        for (int piece = 0; piece < (kPlain ? 1 : station.plan->yields); ++piece) {
          send_off<kPlain>(station, machine.end, {machine.started, machine.product});
        }
      }
      if (station.leaving != kNoIndex) {
        if (!has_lead<kPlain>(station)) return;
        Machine<T>& machine = machines[station.leaving];
        double left = machine.end;
        each_output<kPlain>(station, [&](Link<T>& link) {
          if (std::exchange(link.holds_server, false)) left = max(left, room_of_last(link));
        });
        machine.free = vacate(station, machine, left);
        int place = station.resting++;
        for (; place > 0 && machines[idle[place - 1]].free > machine.free; --place) {
          idle[place] = idle[place - 1];
        }
        idle[place] = std::exchange(station.leaving, kNoIndex);
        if (!knows_first_free(station)) continue;
      }
      if (!has_inputs<kPlain>(station)) return;
      const int server = idle[0];
      for (int k = 1; k < station.resting; ++k) idle[k - 1] = idle[k];
      --station.resting;
      serve<kPlain>(station, machines[server], machines[server].free);
      std::uint64_t key = end_key(machines[server].end, server);
      for (int k = 0; k < station.working; ++k) {
        const std::uint64_t other = ends[k];
        ends[k] = std::min(other, key);
        key = std::max(other, key);
      }
      ends[station.working++] = key;
      ++step;
    }
  }

  static bool knows_first_free(const Station<T>& station) {
    if (station.resting == 0) return false;
    if (station.resting == 1 && station.leaves_in_order &&
        (station.scraps_ahead & ((std::uint64_t{1} << station.working) - 1)) == 0) {
      return true;
    }
    return station.working == 0 || station.machines[station.idle[0]].free <=
                                       station.machines[station.ends[0] & kServerBits].end;
  }

  template <bool kPlain, class Visit>
  void each_output(const Station<T>& station, Visit visit) const {
    if constexpr (kPlain) {
      if (station.output != kNoIndex) visit(links_[station.output]);
    } else {
      for (const int a : station.plan->outputs) visit(links_[a]);
    }
  }

  template <bool kPlain>
  bool has_inputs(const Station<T>& station) const {
    const auto is_there = [&](int a) {
      return links_[a].put - links_[a].taken >= (kPlain ? 1 : links_[a].per_start);
    };
    if constexpr (kPlain) return station.input == kNoIndex || is_there(station.input);
    return std::ranges::all_of(station.plan->inputs, is_there) &&
           std::ranges::all_of(station.plan->carriers_in, is_there);
  }

  template <bool kPlain>
  bool has_lead(const Station<T>& station) const {
    bool has = true;
    each_output<kPlain>(station,
                        [&](const Link<T>& link) { has &= link.put - link.taken <= link.lead; });
    return has;
  }

  static T room_of_last(Link<T>& link) {
    return link.blocks ? link.slot(link.put - 1 - link.places).room : T{};
  }

  // Returns when the server can take a job again.
  T vacate(Station<T>& station, Machine<T>& machine, T left) {
    add_open_time(station, station.blocked, machine.end, left);
    for (StopClock<T>& stop : machine.cycles) {
      if (stop.cycles-- == 0) [[unlikely]]
        left = after_cycles_stop(station, stop, left);
    }
    return left;
  }

  template <bool kPlain>
  void serve(Station<T>& station, Machine<T>& machine, T free) {
    const NodePlan& plan = *station.plan;
    T start = free;
    if constexpr (kPlain) {
      if (station.input != kNoIndex) {
        Link<T>& link = links_[station.input];
        start = max(start, link.slot(link.taken).joined);
      }
    } else {
      for (const int a : plan.inputs) start = max(start, ready(links_[a], free));
      for (const int a : plan.carriers_in) start = max(start, ready(links_[a], free));
    }
    const bool has_calendar = plan.calendar != kNoIndex;
    if (has_calendar) {
      const Window<T>& window = station.window;
      const unsigned inside = above(window.closes, start) & ~above(window.opens, start);
      if (inside != kEveryLane<T>) [[unlikely]]
        start = at_open_time(station, start, kEveryLane<T> & ~inside);
    }
    add_open_time(station, station.starved, free, start);

    const Load load = kPlain ? take_one(station, start) : take_all(station, free, start);
    // The open time from the start to the cut, or -1 where the start lies beyond it.
    T open{};
    if constexpr (kCuts) {
      open = has_calendar ? open_until_[plan.calendar] - (start - station.window.closed)
                          : until_ - start;
      open = where_within(start, until_, open + T(1.0)) - T(1.0);
    }
    T length{};
    if (has_products_ && load.product != machine.product && plan.changes_over) [[unlikely]]
      length = change_over(station, machine.product, load.product, start, open);
    machine.product = load.product;
    machine.started = load.started;
    const Duration& time = plan.service[load.product];
    const T work = station.service.time(time);
    station.work_excess += counted(start, work - T(time.mean));
    length += work + repairs(machine, work, open - length);
    station.active += kCuts ? max(min(length, open), T{}) : length;
    T end = start + length;
    if (has_calendar) {
      if (const unsigned late = above(end, station.window.closes)) [[unlikely]]
        end = after_closing(station, start, length, late);
    }
    machine.end = end;
    station.services += counted(end, T(1.0));
    station.wip += (kPlain ? 1.0 : double(plan.batch)) * between(start, end);
  }

  // When the last of the jobs that a service takes from this link can be taken. With transit, a
  // free server counts as a place.
  static T ready(Link<T>& link, T free) {
    if (link.transit == 0) return link.slot(link.taken + link.per_start - 1).joined;
    link.slot(link.taken).room = free;
    return link.taken < link.carriers ? T{} : placed(link) + T(link.transit);
  }

  static T placed(Link<T>& link) {
    const T joined = link.slot(link.taken).joined;
    return link.blocks ? max(joined, link.slot(link.taken - link.places).room) : joined;
  }

  Load take_one(Station<T>& station, T start) {
    if (station.input == kNoIndex) return {start, next_product(station, start)};
    return take(station, links_[station.input], start);
  }

  Load take(Station<T>& station, Link<T>& link, T start) {
    Slot<T>& slot = link.slot(link.taken);
    slot.room = start;
    link.content += between(placed(link), start);
    station.wip += between(slot.joined, start);
    const Load load{slot.started, has_products_ ? link.products[link.taken & link.mask] : 0};
    ++link.taken;
    return load;
  }

  // Takes one job. Once it has arrived and a server is free, it no longer counts as content.
  Load take_after_transit(Station<T>& station, Link<T>& link, T free, T start) {
    const Slot<T>& slot = link.slot(link.taken);
    link.content += between(placed(link), max(ready(link, free), free));
    if (link.carriers == 0) station.wip += between(slot.joined, start);
    const Load load{slot.started, has_products_ ? link.products[link.taken & link.mask] : 0};
    ++link.taken;
    return load;
  }

  Load take_all(Station<T>& station, T free, T start) {
    const NodePlan& plan = *station.plan;
    if (std::ssize(loads_) < plan.batch) loads_.resize(plan.batch);
    for (Load& job : std::span(loads_).first(plan.batch)) {
      job = {start, kNoIndex};
      const auto add = [&](const Load& part) {
        job.started = min(job.started, part.started);
        if (job.product == kNoIndex) job.product = part.product;
      };
      for (int packed = 0; packed < plan.pack; ++packed) {
        if (plan.first) add({start, next_product(station, start)});
        for (const int a : plan.inputs) {
          Link<T>& link = links_[a];
          for (int part = 0; part < link.quantity; ++part) {
            add(link.transit > 0 ? take_after_transit(station, link, free, start)
                                 : take(station, link, start));
          }
        }
      }
    }
    for (const int a : plan.carriers_in) {
      Link<T>& link = links_[a];
      if (link.transit > 0) {
        take_after_transit(station, link, free, start);
        continue;
      }
      for (std::int64_t k = 0; k < link.per_start; ++k) {
        link.content += between(link.slot(link.taken++).joined, start);
      }
    }
    return loads_[0];
  }

  int next_product(Station<T>& station, T start) {
    if (!has_products_) return 0;
    if constexpr (kSingle) {
      if (layout_.plant.sequence.empty()) {
        const int product = layout_.product_of(station.mix.uniform());
        state_.products[product].drawn += counted(start, 1);
        return product;
      }
    }
    return layout_.next_in_sequence(station.campaign, station.campaign_jobs);
  }

  [[gnu::noinline]] T change_over(Station<T>& station, int from, int to, T start, T open) {
    const Duration* const time =
        from == kNoIndex ? nullptr : station.plan->changeover_between(from, to);
    if (!time) return T{};
    const T length = station.changeover.time(*time);
    station.work_excess += counted(start, length - T(time->mean));
    station.changing += kCuts ? max(min(length, open), T{}) : length;
    return length;
  }

  template <bool kPlain>
  void send_off(Station<T>& station, T end, const Load& load) {
    const NodePlan& plan = *station.plan;
    if constexpr (kSingle) {
      if (plan.scrap > 0) {
        const bool scrapped = station.scraps_ahead & 1;
        station.scraps_ahead >>= 1;
        station.scraps_ahead |= std::uint64_t(station.scrap.uniform() <= plan.scrap) << 63;
        if (scrapped) {
          station.scrapped += counted(end, 1);
          return;
        }
      }
      if (!kPlain && plan.route == NodePlan::kShares) {
        const float draw = station.route.uniform();
        station.routed += counted(end, 1);
        for (const int a : plan.outputs) {
          if (draw <= layout_.arcs[a].share_end) return put(links_[a], end, load);
        }
      }
    }
    if (station.output == kNoIndex) return exit(station, end, load);
    each_output<kPlain>(station, [&](Link<T>& link) { put(link, end, load); });
  }

  void put(Link<T>& link, T end, const Load& load) {
    Slot<T>& slot = link.slot(link.put);
    slot.joined = end;
    slot.started = load.started;
    if (has_products_) link.products[link.put & link.mask] = load.product;
    ++link.put;
    link.holds_server = true;
    link.jobs += counted(end, T(1.0));
  }

  void give_carriers(const NodePlan& plan, T end) {
    for (const Return& back : plan.returns) {
      for (int k = 0; k < plan.batch * int(back.carriers); ++k) put(links_[back.arc], end, {});
    }
  }

  void exit(Station<T>& station, T end, const Load& load) {
    ProductSums<T>& sums = state_.products[load.product];
    sums.good_jobs += counted(end, T(1.0));
    sums.sojourn += counted(end, end - load.started);
    ++station.exits;
    if (sojourns_) count_sojourns(station, end, end - load.started);
  }

  [[gnu::noinline]] void count_sojourns(const Station<T>& station, T end, T sojourn) {
    for (int lane = 0; lane < sojourns_->lanes; ++lane) {
      std::int64_t& exits = sojourns_->exits[station.plan->index][lane];
      if (exits >= station.exits || at(end, lane) > at(until_, lane)) continue;
      exits = station.exits;
      sojourns_->counts.add(at(sojourn, lane) / layout_.ticks_per_unit);
    }
  }

  // recursion_stops.hpp
  T repairs(Machine<T>& machine, T work, T open);
  double repairs_in_order(Machine<T>& machine, int lane, double work, double open);
  T after_cycles_stop(Station<T>& station, StopClock<T>& stop, T left);

  // recursion_calendars.hpp
  void add_open_time(Station<T>& station, T& sum, T from, T to);
  void leave_out_closed_time(const Station<T>& station, T& sum, T from, T to, unsigned lanes) const;
  double open_between(const Station<T>& station, int lane, double from, double to) const;
  double after(const Station<T>& station, int lane, double time, double length) const;
  double enter_window(Station<T>& station, int lane, double time) const;
  T at_open_time(Station<T>& station, T time, unsigned lanes) const;
  T after_closing(Station<T>& station, T start, T length, unsigned lanes) const;

  const Layout& layout_;
  PlantState<T>& state_;
  Link<T>* const links_;
  const bool has_products_;
  SojournCounts<T>* const sojourns_;
  T until_;
  std::vector<T> open_until_;  // by calendar
  std::vector<Load> loads_;    // the jobs of a batch
};

}  // namespace tandemq::network::recursion
