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

#include "sim/recursion/state.hpp"
#include "sim/setup/orders.hpp"
#include "sim/setup/runner.hpp"

namespace tandemq::sim::recursion {

// The sojourn times of the jobs that have left, which steps that are taken again must not add
// twice.
template <class T>
struct SojournCounts {
  TimeCounts counts;
  int lanes;                                               // that are in use
  std::vector<std::array<std::int64_t, kWidth<T>>> exits;  // counted so far, by station
};

// What a forecast counts: the good jobs that leave after `from` and up to `to`, and the time of the
// last of the first `goal` of them. These times count from the start of the run.
template <class T>
struct Deliveries {
  T from{}, to{}, goal{};
  T jobs{}, time{};

  void add(T left) {
    jobs += where_within(from + T(1.0), left, where_within(left, to, T(1.0)));
    time = max(time, where_within(jobs, goal, left));
  }
};

// A job that has been scrapped.
struct Loss {
  double time;
  int node, product;
};

// What the forecast of a book counts. Its times count from the start of the run too.
template <class T>
struct Completions {
  OrderBook book;
  std::vector<T> times;           // in the order of the list
  std::vector<Loss> losses = {};  // that the book has not been told of

  void add(int product, T left) {
    if (const auto order = book.note_good(product)) times[*order] = left;
  }
};

template <class T>
class BookFeed;

template <class T, bool kCuts>
class Steps {
 public:
  Steps(const Blueprint& blueprint, PlantState<T>& state, T until, SojournCounts<T>* sojourns)
      : blueprint_(blueprint),
        state_(state),
        links_(state.links.data()),
        has_products_(blueprint.products > 1),
        sojourns_(sojourns),
        until_(until) {
    if constexpr (kSingle && !kCuts) {
      for (Station<T>& station : state.stations) wirings_.push_back(wire(station));
    }
    for (std::size_t c = 0; kCuts && c < blueprint.timetables.size(); ++c) {
      T& open = open_until_.emplace_back();
      for (int lane = 0; lane < kWidth<T>; ++lane) {
        at(open, lane) =
            blueprint.timetables[c].open_time(at(until, lane) + at(state.phases[c], lane));
      }
    }
  }

  void count_into(Deliveries<T>& deliveries) { deliveries_ = &deliveries; }
  void count_into(Completions<T>& completions) { completions_ = &completions; }

  // After the origin has been shifted.
  void set_until(T until)
    requires(!kCuts)
  {
    until_ = until;
  }

  // Lets each station take a few steps.
  void sweep() {
    ++state_.sweeps;
    if constexpr (!kSingle) {
      sweep_in_lanes();
    } else if (!state_.members.empty()) {
      sweep_with_crews();
    } else if constexpr (!kCuts) {
      for (const Wiring& wiring : wirings_) wiring.take(*this, wiring);
    } else {
      for (Station<T>& station : state_.stations) take_steps(station);
    }
  }

  // Before the tallies are read.
  void count_blocks()
    requires kCuts
  {
    for (Station<T>& station : state_.stations) count_block(station);
  }

 private:
  friend class BookFeed<T>;

  static constexpr bool kSingle = kWidth<T> == 1;
  static constexpr int kLongestBurst = 32, kLongestBlock = 128;

  using Load = recursion::Load<T>;

  // A link of a bare station.
  struct Side {
    Link<T>* link = nullptr;
    Slot<T>* slots = nullptr;
    std::int64_t mask = 0, places = 0;

    Slot<T>& slot(std::int64_t job) const { return slots[job & mask]; }
  };

  struct Wiring {
    Station<T>* station;
    Machine<T>* machines;
    Duration time;
    Side in = {}, out = {};
    bool has_stops = false;
    void (*take)(Steps&, const Wiring&) = nullptr;
  };

  void take_steps(Station<T>& station) {
    switch (station.stepping) {
      case Stepping::kGeneral:
        run(station);
        return;
      case Stepping::kBurst:
      case Stepping::kUnrolled:
        burst<false>(station);
        return;
      case Stepping::kParallel:
        if constexpr (kSingle) run_parallel(station);
        return;
      case Stepping::kBurstParallel:
      case Stepping::kUnrolledParallel:
        if constexpr (kSingle) parallel_burst(station, [&] { return burst<true>(station); });
    }
  }

  [[gnu::noinline]] std::vector<std::int64_t> levels() const {
    std::vector<std::int64_t> jobs;
    for (const Link<T>& link : state_.links) jobs.push_back(link.put - link.taken);
    return jobs;
  }

  T cut(T time) const { return kCuts ? min(time, until_) : time; }
  T counted(T time, T value) const { return kCuts ? where_within(time, until_, value) : value; }
  T between(T from, T to) const { return cut(to) - cut(from); }

  // Returns whether it has taken a step.
  [[gnu::noinline, gnu::flatten]] bool run(Station<T>& station) {
    Machine<T>& machine = station.machines[0];
    const NodePlan& plan = *station.plan;
    int step = 0;
    for (; step < kLongestBurst && has_inputs(plan) && has_lead(plan); ++step) {
      T left = machine.end;
      for (const int a : plan.outputs) left = max(left, room_of_last(links_[a]));
      serve(station, machine, vacate(station, station.sums, machine, machine.end, left));
      for (const Load& load : std::span(loads_).first(plan.batch)) {
        for (int piece = 0; piece < plan.yields; ++piece) send_off(station, machine.end, load);
      }
      give_carriers(plan, machine.end);
    }
    return step > 0;
  }

  // The next job goes to the server that is free first. So servers are relieved in the order of
  // their ends until none that is still at work can be free earlier.
  [[gnu::noinline, gnu::flatten]] void run_parallel(Station<T>& station) {
    const NodePlan& plan = *station.plan;
    Machine<T>* const machines = station.machines.data();
    double* const ends = station.ends.data();
    int* const idle = station.idle.data();
    for (int step = 0; step < kLongestBurst;) {
      if (station.leaving == kNoIndex && !knows_first_free(station)) {
        send_first_off(station);
        if (station.stepping != Stepping::kParallel && can_burst(station)) return;
      }
      if (station.leaving != kNoIndex) {
        if (!has_lead(plan)) return;
        vacate_leaving(station);
        if (!knows_first_free(station)) continue;
      }
      if (!has_inputs(plan)) return;
      const int server = idle[0];
      for (int k = 1; k < station.resting; ++k) idle[k - 1] = idle[k];
      --station.resting;
      serve(station, machines[server], machines[server].free);
      double key = end_key(machines[server].end, server);
      for (int k = 0; k < station.working; ++k) {
        const double other = ends[k];
        ends[k] = min(other, key);
        key = max(other, key);
      }
      ends[station.working++] = key;
      ++step;
    }
  }

  void send_first_off(Station<T>& station) {
    double* const ends = station.ends.data();
    station.leaving = server_of(ends[0]);
    for (int k = 0; k < station.working; ++k) ends[k] = ends[k + 1];
    --station.working;
    const Machine<T>& machine = station.machines[station.leaving];
    for (int piece = 0; piece < station.plan->yields; ++piece) {
      send_off(station, machine.end, {machine.started, machine.product});
    }
  }

  void vacate_leaving(Station<T>& station) {
    Machine<T>* const machines = station.machines.data();
    int* const idle = station.idle.data();
    Machine<T>& machine = machines[station.leaving];
    double left = machine.end;
    for (const int a : station.plan->outputs) {
      if (std::exchange(links_[a].holds_server, false)) left = max(left, room_of_last(links_[a]));
    }
    machine.free = vacate(station, station.sums, machine, machine.end, left);
    int place = station.resting++;
    for (; place > 0 && machines[idle[place - 1]].free > machine.free; --place) {
      idle[place] = idle[place - 1];
    }
    idle[place] = std::exchange(station.leaving, kNoIndex);
  }

  // For a station with several servers and a lead, at which no job to come can end earlier.
  void relieve(Station<T>& station) {
    if (station.leaving != kNoIndex) vacate_leaving(station);
    send_first_off(station);
  }

  // When a server can take the next job, if that is known.
  std::optional<T> next_free(Station<T>& station) {
    if (station.machines.size() > 1) {
      while (station.leaving != kNoIndex || !knows_first_free(station)) {
        if (station.leaving == kNoIndex) send_first_off(station);
        if (!has_lead(*station.plan)) return {};
        vacate_leaving(station);
      }
      return station.machines[station.idle[0]].free;
    }
    if (!has_lead(*station.plan)) return {};
    Machine<T>& machine = station.machines[0];
    T left = machine.end;
    for (const int a : station.plan->outputs) left = max(left, room_of_last(links_[a]));
    if (machine.cycles.empty()) return left;
    // The step itself vacates the server once more, which must not count as a cycle.
    machine.end = vacate(station, station.sums, machine, machine.end, left);
    for (StopClock<T>& stop : machine.cycles) ++stop.cycles;
    return machine.end;
  }

  static bool knows_first_free(const Station<T>& station) {
    if (station.resting == 0) return false;
    if (station.resting == 1 && station.leaves_in_order &&
        station.scrap.are_good(station.working)) {
      return true;
    }
    return station.working == 0 || station.machines[station.idle[0]].free <=
                                       station.machines[server_of(station.ends[0])].end;
  }

  bool has_inputs(const NodePlan& plan) const {
    bool has = true;
    for (const int a : plan.inputs) has &= links_[a].put - links_[a].taken >= links_[a].per_start;
    for (const int a : plan.carriers_in) {
      has &= links_[a].put - links_[a].taken >= links_[a].per_start;
    }
    return has;
  }

  bool has_lead(const NodePlan& plan) const {
    bool has = true;
    for (const int a : plan.outputs) has &= links_[a].put - links_[a].taken <= links_[a].lead;
    return has;
  }

  static T room_of_last(Link<T>& link) {
    return link.blocks ? link.slot(link.put - 1 - link.places).room : T{};
  }

  // Returns when the server can take a job again.
  T vacate(Station<T>& station, StationSums<T>& sums, Machine<T>& machine, T end, T left) {
    sums.blocked += open_between(station, end, left);
    for (StopClock<T>& stop : machine.cycles) {
      if (stop.cycles-- == 0) [[unlikely]]
        left = after_cycles_stop(station, stop, left);
    }
    return left;
  }

  T start_of(Station<T>& station, T free) {
    T start = free;
    for (const int a : station.plan->inputs) start = max(start, ready(links_[a], free));
    for (const int a : station.plan->carriers_in) start = max(start, ready(links_[a], free));
    return start_at(station, station.sums, free, start);
  }

  void serve(Station<T>& station, Machine<T>& machine, T free) {
    const NodePlan& plan = *station.plan;
    const T start = start_of(station, free);
    const Load load = take_all(station, free, start);
    machine.started = load.started;
    machine.end = end_of_service(station, station.sums, machine, start, load.product);
    station.services += counted(machine.end, T(1.0));
    station.sums.wip += double(plan.batch) * between(start, machine.end);
  }

  // The first open time from `start` on.
  T start_at(Station<T>& station, StationSums<T>& sums, T free, T start) {
    if (station.plan->calendar != kNoIndex) {
      const Window<T>& window = station.window;
      const unsigned inside = above(window.closes, start) & ~above(window.opens, start);
      if (inside != kEveryLane<T>) [[unlikely]]
        start = at_open_time(station, start, kEveryLane<T> & ~inside);
    }
    sums.starved += open_between(station, free, start);
    return start;
  }

  T end_of_service(Station<T>& station, StationSums<T>& sums, Machine<T>& machine, T start,
                   int product) {
    const NodePlan& plan = *station.plan;
    const bool has_calendar = plan.calendar != kNoIndex;
    // The open time from the start to the cut, or -1 where the start lies beyond it.
    T open{};
    if constexpr (kCuts) {
      open = has_calendar ? open_until_[plan.calendar] - (start - station.window.closed)
                          : until_ - start;
      open = where_within(start, until_, open + T(1.0)) - T(1.0);
    }
    T length{};
    if (const Duration* const time = changeover_to(plan, machine, product)) [[unlikely]] {
      length = change_over(station, *time, open);
      sums.work_excess += counted(start, length - T(time->mean));
    }
    const Duration& time = plan.service[product];
    const T work = station.service.time(time);
    sums.work_excess += counted(start, work - T(time.mean));
    length += work + repairs(machine, work, open - length);
    sums.active += kCuts ? max(min(length, open), T{}) : length;
    return end_after(station, start, length);
  }

  // So much open time after a start within the station's window.
  T end_after(Station<T>& station, T start, T length) {
    const T end = start + length;
    if (station.plan->calendar != kNoIndex) {
      if (const unsigned late = above(end, station.window.closes)) [[unlikely]]
        return after_closing(station, start, length, late);
    }
    return end;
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

  Load take(Station<T>& station, Link<T>& link, T start) {
    Slot<T>& slot = link.slot(link.taken);
    slot.room = start;
    link.content += between(placed(link), start);
    station.sums.wip += between(slot.joined, start);
    const Load load{slot.started, has_products_ ? link.products[link.taken & link.mask] : 0};
    ++link.taken;
    return load;
  }

  // Takes one job. Once it has arrived and a server is free, it no longer counts as content.
  Load take_after_transit(Station<T>& station, Link<T>& link, T free, T start) {
    const Slot<T>& slot = link.slot(link.taken);
    link.content += between(placed(link), max(ready(link, free), free));
    if (link.carriers == 0) station.sums.wip += between(slot.joined, start);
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
    Load load = loads_[0];
    for (int k = 1; has_products_ && k < plan.batch; ++k) {
      load.product = Blueprint::slower_product(plan, load.product, loads_[k].product);
    }
    return load;
  }

  int next_product(Station<T>& station, T start) {
    if (!has_products_) return 0;
    if constexpr (kSingle) {
      if (blueprint_.plant.sequence.empty()) {
        const int product = blueprint_.product_of(station.mix.uniform());
        state_.products[product].drawn += counted(start, 1);
        return product;
      }
    }
    return blueprint_.next_in_sequence(station.campaign, station.campaign_jobs);
  }

  // Null if it takes no time.
  static const Duration* changeover_to(const NodePlan& plan, Machine<T>& machine, int product) {
    if (product == machine.product) [[likely]]
      return nullptr;
    const int last = std::exchange(machine.product, product);
    return last == kNoIndex || !plan.changes_over ? nullptr
                                                  : plan.changeover_between(last, product);
  }

  [[gnu::noinline]] T change_over(Station<T>& station, const Duration& time, T open) {
    const T length = station.changeover.time(time);
    station.changing += kCuts ? max(min(length, open), T{}) : length;
    return length;
  }

  void send_off(Station<T>& station, T end, const Load& load) {
    const NodePlan& plan = *station.plan;
    if constexpr (kSingle) {
      if (is_scrap(station, end, load.product)) return;
      if (plan.route == NodePlan::kShares) {
        const float draw = station.route.uniform();
        station.routed += counted(end, 1);
        for (const int a : plan.outputs) {
          if (draw <= blueprint_.arcs[a].share_end) return put(links_[a], end, load);
        }
      }
    }
    if (station.output == kNoIndex) return exit(station, end, load);
    for (const int a : plan.outputs) put(links_[a], end, load);
  }

  bool is_scrap(Station<T>& station, T end, int product) {
    if constexpr (kSingle) {
      if (station.scrap.next()) [[unlikely]] {
        station.scrapped += counted(end, 1);
        if (!kCuts && completions_) note_loss(station, end, product);
        return true;
      }
    }
    return false;
  }

  [[gnu::noinline]] void note_loss(const Station<T>& station, T end, int product) {
    completions_->losses.push_back({state_.origin + end, station.plan->index, product});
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
    if (deliveries_) deliveries_->add(state_.origin + end);
    if (!kCuts && completions_) completions_->add(load.product, state_.origin + end);
    if (sojourns_) count_sojourns(station, end, end - load.started);
  }

  [[gnu::noinline]] void count_sojourns(const Station<T>& station, T end, T sojourn) {
    for (int lane = 0; lane < sojourns_->lanes; ++lane) {
      std::int64_t& exits = sojourns_->exits[station.plan->index][lane];
      if (exits >= station.exits || at(end, lane) > at(until_, lane)) continue;
      exits = station.exits;
      sojourns_->counts.add(at(sojourn, lane) / blueprint_.ticks_per_unit);
    }
  }

  // bursts.hpp
  template <bool kParallel>
  [[gnu::noinline, gnu::flatten]] bool burst(Station<T>& station);
  template <class Burst>
  void parallel_burst(Station<T>& station, Burst burst);
  static bool can_burst(const Station<T>& station);

  // unrolled.hpp
  Wiring wire(Station<T>& station);
  template <bool kParallel, bool kIn, bool kOut>
  static void take_unrolled(Steps& steps, const Wiring& wiring);
  template <bool kParallel, bool kIn, bool kOut>
  [[gnu::flatten]] bool bare_burst(const Wiring& wiring);

  // blocks.hpp
  void draw_block(Station<T>& station);
  void foresee_products(Station<T>& station);
  void list_stops(Station<T>& station, int lane, double work, auto job_at);
  void count_block(Station<T>& station);
  void count_to_cut(Station<T>& station, int lane);
  template <Links kLinks, bool kSure>
  bool quick_step(Station<T>& station);
  template <bool kSure>
  int quick_steps(Station<T>& station, int most);
  [[gnu::noinline, gnu::flatten]] void sweep_in_lanes();
  [[gnu::noinline, gnu::flatten]] bool pass_halt(Station<T>& station);
  void set_halt(Station<T>& station);
  T leave(Station<T>& station);
  [[gnu::noinline]] bool take_cycles_stops(Station<T>& station);
  [[gnu::noinline, gnu::flatten]] void careful_step(Station<T>& station);
  void work_on(Station<T>& station, T done);

  // crews.hpp
  void find_call(Station<T>& station, int from);
  [[gnu::noinline, gnu::flatten]] void sweep_with_crews();
  [[gnu::noinline, gnu::flatten]] void answer_first_call();

  // stops.hpp
  T repairs(Machine<T>& machine, T work, T open);
  T repairs_near_cut(Machine<T>& machine, unsigned lanes, T work, T open);
  double repairs_in_order(Machine<T>& machine, int lane, double work, double open);
  T after_cycles_stop(Station<T>& station, StopClock<T>& stop, T left);

  // calendars.hpp
  T open_between(const Station<T>& station, T from, T to) const;
  T open_across_windows(const Station<T>& station, T from, T to, unsigned lanes) const;
  double open_between(const Station<T>& station, int lane, double from, double to) const;
  double after(const Station<T>& station, int lane, double time, double length) const;
  double enter_window(Station<T>& station, int lane, double time) const;
  T at_open_time(Station<T>& station, T time, unsigned lanes) const;
  T after_closing(Station<T>& station, T start, T length, unsigned lanes) const;

  const Blueprint& blueprint_;
  PlantState<T>& state_;
  Link<T>* const links_;
  const bool has_products_;
  SojournCounts<T>* const sojourns_;
  Deliveries<T>* deliveries_ = nullptr;
  Completions<T>* completions_ = nullptr;
  T until_;
  std::vector<T> open_until_;  // by calendar
  std::uint64_t own_sweeps_ = 0;
  bool repeats_ = false;  // see `sweep_in_lanes`
  // Of the block that is being drawn: the work before each job, and each one's product.
  std::array<T, kLongestBlock + 1> work_{};
  std::array<int, kLongestBlock> products_;
  std::vector<Wiring> wirings_;  // by station
  std::vector<Load> loads_;      // the jobs of a batch
};

}  // namespace tandemq::sim::recursion
