// Runs a recursion up to given times.
//
// The stations of a recursion, and its lanes, are at different times. So it runs on until all have
// passed the end, counting only what lies before it. The next call goes back to a checkpoint at
// which none had passed it, and takes the last steps again.
#pragma once

#include <cmath>
#include <numeric>
#include <optional>

#include "sim/recursion/blocks.hpp"
#include "sim/recursion/book_feed.hpp"
#include "sim/recursion/bursts.hpp"
#include "sim/recursion/calendars.hpp"
#include "sim/recursion/crews.hpp"
#include "sim/recursion/stops.hpp"
#include "sim/recursion/unrolled.hpp"
#include "sim/setup/stop_start.hpp"
#include "sim/setup/tiers.hpp"

namespace tandemq::sim::recursion {

template <class T>
class Run final : public Runner {
 public:
  Run(const Blueprint& blueprint, const Options& options, const TierChoice& choice, int first,
      const OrderBook* book = nullptr)
      : blueprint_(blueprint),
        used_(std::min(kWidth<T>, options.replications - first)),
        book_(book),
        starts_by_time_(choice.starts_by_time) {
    // Spare lanes repeat the last replication, so that they never hold the others up.
    for (int lane = 0; lane < kWidth<T>; ++lane) {
      replications_[lane] = replication_of(options, first + std::min(lane, used_ - 1));
    }
    for (const ArcPlan& arc : blueprint.arcs) add_link(arc, choice.needs_full_lead);
    state_.stations.reserve(blueprint.nodes.size());
    if (book) fed_plans_.reserve(blueprint.graph.first.size());
    for (const int i : blueprint.graph.order) {
      const NodePlan& plan = blueprint.nodes[i];
      add_station(book && plan.first ? with_feed(plan) : plan);
    }
    add_ports();
    if (kWidth<T> > 1 && !book && !blueprint.plant.sequence.empty()) mark_followers();
    state_.goes_job_by_job =
        !book && std::ranges::all_of(state_.stations, &Station<T>::in_blocks) &&
        std::ranges::all_of(state_.links, [](const Link<T>& link) { return link.per_start == 1; });
    for (const Crew& crew : blueprint.plant.crews) {
      if (!calls_crews(blueprint)) break;
      state_.members.emplace_back(std::min<std::size_t>(crew.size, blueprint.nodes.size()));
    }
    state_.products.resize(blueprint.products);
    state_.phases.resize(blueprint.timetables.size());
    for (int lane = 0; lane < kWidth<T> && !options.starts.empty(); ++lane) {
      begin_with(options.starts[first + std::min(lane, used_ - 1)], lane);
    }
    if (options.sojourn_histogram) {
      sojourns_.emplace(SojournCounts<T>{TimeCounts(blueprint.sojourn_scale()), used_, {}});
      sojourns_->exits.resize(blueprint.nodes.size());
    }
  }

  void approach(std::span<const double> times, const Poll& poll) override {
    T end = end_;
    for (int lane = 0; lane < kWidth<T>; ++lane) {
      at(end, lane) = max(at(end, lane), blueprint_.ticks(times[std::min(lane, used_ - 1)]));
    }
    if (has_run_ && above(end, end_) == 0) return;
    if (!std::exchange(has_run_, true)) checkpoint_ = state_;
    if (std::exchange(is_cut_, false)) state_ = checkpoint_;
    end_ = end;
    approach_end(poll);
  }

  void advance_to(std::span<const double> times, const Poll& poll) override {
    approach(times, poll);
    is_cut_ = true;
    Steps<T, true> steps(blueprint_, state_, until(), sojourns_ ? &*sojourns_ : nullptr);
    for (std::int64_t sweep = 1; !has_passed_end(); ++sweep) {
      steps.sweep();
      if (sweep % sweeps_per_poll() == 0) poll();
    }
    steps.count_blocks();
  }

  void reset_tallies() override {
    at_reset_.clear();
    for (int lane = 0; lane < used_; ++lane) at_reset_.push_back(totals(lane));
    if (sojourns_) sojourns_->counts.clear();
  }

  void append_tallies(std::vector<Tallies>& all) override {
    for (int lane = 0; lane < used_; ++lane) {
      Tallies& out = all.emplace_back(totals(lane));
      if (!at_reset_.empty()) subtract(out, at_reset_[lane]);
      finish_tallies(out, blueprint_);
    }
  }

  void add_sojourns(TimeCounts& all) const override {
    if (sojourns_) all.add(sojourns_->counts);
  }

  // In place of `advance_to`: the runs of an outlook for which `choose_tier` has chosen this tier.
  bool forecast(const Outlook& outlook, std::span<double> outcomes, const Poll& poll) {
    T start{};
    for (int lane = 0; lane < kWidth<T>; ++lane) {
      at(start, lane) = blueprint_.ticks(warm_up_of(outlook, replications_[lane]));
    }
    begin(outlook, start);
    if (book_) return finish_orders(outcomes, poll);
    const bool counts = outlook.horizon > 0;
    Deliveries<T> delivered{start - where_within(start, T{}, T(1.0)),
                            start + T(counts ? blueprint_.ticks(outlook.horizon) : kNever),
                            T(counts ? kNever : double(outlook.good_jobs))};
    const Station<T>& last = *std::ranges::find(state_.stations, kNoIndex, &Station<T>::output);
    const auto is_done = [&] {
      if (!counts) return above(delivered.goal, delivered.jobs) == 0;
      return std::ranges::all_of(last.machines, [&](const Machine<T>& machine) {
        return above(state_.origin + machine.end, delivered.to) == kEveryLane<T>;
      });
    };
    Steps<T, false> steps(blueprint_, state_, T(kNever), nullptr);
    steps.count_into(delivered);
    for (std::int64_t sweep = 1; !is_done(); ++sweep) {
      steps.sweep();
      if (sweep % sweeps_per_poll() == 0) poll(), shift_origin();
    }
    for (int lane = 0; lane < used_; ++lane) {
      const double time = (at(delivered.time, lane) - at(start, lane)) / blueprint_.ticks_per_unit;
      outcomes[lane] = counts ? at(delivered.jobs, lane) : time;
    }
    return true;
  }

 private:
  // Whole numbers are exact up to 2^53, and parallel servers use the six lowest bits.
  static constexpr double kLatestTime = 0x1p44;

  bool finish_orders(std::span<double> outcomes, const Poll& poll) {
    const std::size_t width = outcomes.size() / used_;
    Completions<T> done{*book_, std::vector<T>(width)};
    Steps<T, false> steps(blueprint_, state_, T(kNever), nullptr);
    steps.count_into(done);
    BookFeed<T> feed(blueprint_, state_, steps, done, starts_by_time_);
    const std::int64_t every = sweeps_per_poll();
    for (std::int64_t left = every; !done.book.is_complete();) {
      if (!feed.sweep()) return false;
      if (--left == 0) left = every, poll(), shift_origin();
    }
    for (int lane = 0; lane < used_; ++lane) {
      for (std::size_t k = 0; k < width; ++k) {
        outcomes[lane * width + k] = at(done.times[k], lane) / blueprint_.ticks_per_unit;
      }
    }
    return true;
  }

  // A first station as one that takes its jobs from a link of its own.
  const NodePlan& with_feed(const NodePlan& first) {
    NodePlan& plan = fed_plans_.emplace_back(first);
    plan.first = false;
    plan.inputs = {int(state_.links.size())};
    Link<T>& feed = state_.links.emplace_back();
    feed.slots.resize(kFeedSlots);
    feed.mask = kFeedSlots - 1;
    if (blueprint_.products > 1) feed.products.resize(kFeedSlots);
    return plan;
  }

  void add_link(const ArcPlan& arc, bool full_lead) {
    Link<T>& link = state_.links.emplace_back();
    link.put = link.carriers = arc.carriers;
    link.lead = lead_of(blueprint_, arc, full_lead);
    link.blocks = can_block(arc);
    link.places = link.blocks ? arc.places : 0;
    link.per_start = taken_per_service(blueprint_, arc);
    link.quantity = arc.quantity;
    link.transit = arc.transit;
    const std::int64_t most = arc.carriers > 0 ? arc.carriers : std::max(link.places, link.lead);
    link.slots.resize(std::bit_ceil(std::uint64_t(most + put_per_service(blueprint_, arc) + 1)));
    link.mask = link.slots.size() - 1;
    if (blueprint_.products > 1) link.products.resize(link.slots.size());
  }

  void add_station(const NodePlan& plan) {
    Station<T>& station = state_.stations.emplace_back();
    station.plan = &plan;
    if (!plan.inputs.empty()) station.input = plan.inputs[0];
    if (!plan.outputs.empty()) station.output = plan.outputs[0];
    station.service.start(replications_[0], stream_name(plan.key, Purpose::kService));
    station.changeover.start(replications_[0], stream_name(plan.key, Purpose::kChangeover));
    station.scrap.start(replications_[0], stream_name(plan.key, Purpose::kScrap), plan.scrap);
    station.route.start(replications_[0], stream_name(plan.key, Purpose::kRoute));
    station.mix.start(replications_[0], stream_name(plan.key, Purpose::kMix));
    blueprint_.enter_sequence(replications_[0].jobs_before, station.campaign,
                              station.campaign_jobs);
    station.machines.resize(plan.servers, {.product = blueprint_.products == 1 ? 0 : kNoIndex});
    for (int s = 0; s < plan.servers; ++s) {
      for (int k = 0; k < std::ssize(plan.stops); ++k) add_stop(station.machines[s], plan, s, k);
    }
    station.leaves_in_order =
        station.machines[0].cycles.empty() && plan.route != NodePlan::kShares && plan.yields == 1;
    station.stepping = stepping_of(station);
    if (kWidth<T> > 1 || calls_crews(blueprint_)) choose_blocks(station);
    if (plan.servers == 1) return;
    station.ends.resize(plan.servers + 1);
    for (; station.resting < plan.servers; ++station.resting)
      station.idle.push_back(station.resting);
  }

  void add_ports() {
    ports_.reserve(2 * state_.links.size());
    const auto add = [&](const std::vector<int>& arcs) {
      for (const int a : arcs) ports_.push_back(&state_.links[a]);
      return std::span(ports_).last(arcs.size());
    };
    for (Station<T>& station : state_.stations) {
      station.inputs = add(station.plan->inputs);
      station.carriers = add(station.plan->carriers_in);
      station.outputs = add(station.plan->outputs);
      if (!station.inputs.empty()) station.in = station.inputs[0];
      if (!station.outputs.empty()) station.out = station.outputs[0];
    }
  }

  // In lanes no job is lost or overtaken, so a sequence lasts until jobs are packed or cut up.
  void mark_followers() {
    std::vector<bool> hands_on(blueprint_.nodes.size());
    for (Station<T>& station : state_.stations) {
      const NodePlan& plan = *station.plan;
      station.follows_sequence =
          plan.first ? plan.pack == 1
                     : hands_on[blueprint_.arcs[station.input].from] && station.in->per_start == 1;
      hands_on[plan.index] = station.follows_sequence && plan.yields == 1;
    }
  }

  void choose_blocks(Station<T>& station) const {
    const NodePlan& plan = *station.plan;
    const auto has_transit = [&](int a) { return state_.links[a].transit > 0; };
    station.is_intricate = plan.yields > 1 || plan.route == NodePlan::kShares ||
                           std::ranges::any_of(plan.inputs, has_transit) ||
                           std::ranges::any_of(plan.carriers_in, has_transit);
    station.in_blocks = suits_blocks(plan) && (!station.is_intricate || calls_crews(blueprint_));
    station.has_calendar = plan.calendar != kNoIndex;
    if (station.stepping == Stepping::kGeneral) return;
    const bool in = station.input != kNoIndex, out = station.output != kNoIndex;
    if (in && !state_.links[station.input].blocks) return;
    if (out && !state_.links[station.output].blocks) return;
    if (in || out) station.links = !in ? Links::kOut : out ? Links::kBoth : Links::kIn;
  }

  Stepping stepping_of(const Station<T>& station) const {
    const NodePlan& plan = *station.plan;
    const bool plain = plan.inputs.size() < 2 && plan.outputs.size() < 2 &&
                       plan.route != NodePlan::kShares && plan.carriers_in.empty() &&
                       plan.carriers_out.empty() && plan.roomy_inputs.empty() &&
                       plan.batch * plan.pack == 1 && plan.yields == 1 &&
                       (plan.first || state_.links[station.input].quantity == 1);
    const auto blocks = [&](int a) {
      return a == kNoIndex || a >= std::ssize(blueprint_.arcs) || state_.links[a].blocks;
    };
    const bool unrolls = blocks(station.input) && blocks(station.output) &&
                         plan.calendar == kNoIndex && blueprint_.products == 1 &&
                         station.machines[0].cycles.empty();
    if (plan.servers == 1) {
      return !plain ? Stepping::kGeneral : unrolls ? Stepping::kUnrolled : Stepping::kBurst;
    }
    if (!plain || !station.leaves_in_order) return Stepping::kParallel;
    return unrolls ? Stepping::kUnrolledParallel : Stepping::kBurstParallel;
  }

  void add_stop(Machine<T>& machine, const NodePlan& plan, int server, int k) {
    const bool counts = plan.stops[k].basis == Basis::kCycles;
    StopClock<T>& stop = (counts ? machine.cycles : machine.operating).emplace_back();
    stop.plan = &plan.stops[k];
    stop.index = k;
    stop.place = int((counts ? machine.cycles : machine.operating).size()) - 1;
    for (int lane = 0; lane < kWidth<T>; ++lane) {
      const Replication& replication = replications_[lane];
      stop.lanes[lane].ups.start(replication, stream_name(plan.key, Purpose::kUp, server, k));
      stop.lanes[lane].repairs.start(replication,
                                     stream_name(plan.key, Purpose::kRepair, server, k));
      at(stop.life, lane) = StopStart(replication, plan, server, k).up_left();
      if (!counts) stop.draw_next(lane);
    }
    // A single server is also vacated once before its first service.
    if (counts) stop.cycles = at(stop.life, 0) - (plan.servers > 1);
  }

  void begin_with(const simulation::Start& start, int lane) {
    at(calendar_time_, lane) = blueprint_.ticks(start.calendar_time);
    for (std::size_t c = 0; c < state_.phases.size(); ++c) {
      at(state_.phases[c], lane) =
          std::fmod(at(calendar_time_, lane), blueprint_.timetables[c].period);
    }
    for (Station<T>& station : state_.stations) {
      const double held = blueprint_.ticks(start.held_until[station.plan->index]);
      for (Machine<T>& machine : station.machines) {
        at(machine.end, lane) = at(machine.free, lane) = held;
      }
      at(station.held, lane) = held;
      at(held_, lane) = std::max(at(held_, lane), held);
    }
  }

  // Today's state. `start` is the length of each lane's warm-up.
  void begin(const Outlook& outlook, T start) {
    for (std::size_t c = 0; c < state_.phases.size(); ++c) {
      const double period = blueprint_.timetables[c].period;
      for (int lane = 0; lane < kWidth<T>; ++lane) {
        const double phase = std::fmod(blueprint_.ticks(outlook.start) - at(start, lane), period);
        at(state_.phases[c], lane) = phase < 0 ? phase + period : phase;
      }
    }
    for (const Outlook::Contents& contents : outlook.contents) {
      if (contents.jobs == 0) continue;
      Link<T>& link = state_.links[contents.arc];
      if (blueprint_.products > 1) {
        std::fill_n(link.products.begin() + link.put, contents.jobs, contents.product);
      }
      link.put += contents.jobs;
    }
    if (std::ranges::any_of(outlook.contents, &Outlook::Contents::jobs)) {
      for (Station<T>& station : state_.stations) station.follows_sequence = false;
    }
    std::vector<Station<T>*> of_node(state_.stations.size());
    for (Station<T>& station : state_.stations) of_node[station.plan->index] = &station;
    for (const auto& [node, server, product] : outlook.setups)
      of_node[node]->machines[server].product = product;
    for (const Outlook::Down& down : outlook.down) take_down(*of_node[down.node], down);
  }

  void take_down(Station<T>& station, const Outlook::Down& down) {
    const NodePlan& plan = *station.plan;
    Machine<T>& machine = station.machines[0];
    for (int lane = 0; lane < kWidth<T>; ++lane) {
      auto [k, end] =
          repair_under_way(blueprint_, replications_[lane], plan, 0, down.stop, down.left);
      if (plan.calendar != kNoIndex && end > 0) {
        const Timetable& table = blueprint_.timetables[plan.calendar];
        const double phase = at(state_.phases[plan.calendar], lane);
        end = table.time_of(table.open_time(phase) + end) - phase;
      }
      at(machine.end, lane) = end;
      for (StopClock<T>& stop : machine.operating) {
        if (stop.index != k) continue;
        at(stop.life, lane) = at(stop.span, lane);
        at(stop.span, lane) = stop.lanes[lane].ups.time(stop.plan->every);
      }
    }
  }

  T until() const { return end_ - state_.origin; }

  std::int64_t sweeps_per_poll() const { return 1 + 16'384 / std::ssize(state_.stations); }

  // The latest time that any step has reached.
  T frontier() const {
    T latest{};
    for (const Station<T>& station : state_.stations) {
      for (const Machine<T>& machine : station.machines)
        latest = max(latest, max(machine.end, machine.free));
    }
    return latest;
  }

  // Runs in stretches that each cover most of what is left, without the cost of cutting. One that
  // goes too far is taken back.
  void approach_end(const Poll& poll) {
    constexpr double kFewestSweeps = 4, kLongestStretch = 64;  // the latter in polls
    for (double boldness = 0.8;;) {
      const T reached = frontier();
      double sweeps =
          std::min(3 * state_.sweeps + kFewestSweeps, kLongestStretch * double(sweeps_per_poll()));
      for (int lane = 0; lane < used_; ++lane) {
        const double run = at(reached, lane) + at(state_.origin, lane) - at(held_, lane);
        const double pace = (run + 1) / (state_.sweeps + 1);
        sweeps = std::min(sweeps, boldness * (at(until(), lane) - at(reached, lane)) / pace);
      }
      if (sweeps < kFewestSweeps) return;
      Steps<T, false> steps(blueprint_, state_, until(), sojourns_ ? &*sojourns_ : nullptr);
      for (std::int64_t sweep = 1; sweep <= std::int64_t(sweeps); ++sweep) {
        steps.sweep();
        if (sweep % sweeps_per_poll() != 0) continue;
        poll();
        shift_origin();
        if (above(frontier(), until())) break;
        steps.set_until(until());
      }
      if (above(frontier(), until())) {
        state_ = checkpoint_;
        if (sweeps < 2 * kFewestSweeps) return;
        boldness /= 2;
      } else {
        shift_origin();
        checkpoint_ = state_;
      }
    }
  }

  bool has_passed_end() {
    const T end = until();
    unsigned passed = kEveryLane<T>;
    for (const Station<T>& station : state_.stations) {
      for (const Machine<T>& machine : station.machines) passed &= above(machine.end, end);
      if (passed != kEveryLane<T>) return false;
    }
    for (Link<T>& link : state_.links) {
      passed &= link.taken > 0 ? above(link.slot(link.taken - 1).joined, end) : 0;
    }
    return passed == kEveryLane<T>;
  }

  // Sets all times back, but none of the servers' below 0.
  void shift_origin() {
    T shift(kNever);
    for (const Station<T>& station : state_.stations) {
      for (const Machine<T>& machine : station.machines) shift = min(shift, machine.end);
    }
    if (above(shift, T(kLatestTime)) == 0) return;
    for (Station<T>& station : state_.stations) {
      for (Machine<T>& machine : station.machines) {
        for (T* time : {&machine.end, &machine.free, &machine.started}) *time -= shift;
      }
      station.window = {};
      if constexpr (kWidth<T> == 1) {
        for (double& key : std::span(station.ends).first(station.working)) {
          key = end_key(station.machines[server_of(key)].end, server_of(key));
        }
      }
    }
    for (Link<T>& link : state_.links) {
      for (Slot<T>& slot : link.slots) {
        for (T* time : {&slot.joined, &slot.started, &slot.room}) *time -= shift;
      }
    }
    for (std::vector<double>& crew : state_.members) {
      for (double& free : crew) free -= at(shift, 0);
    }
    state_.origin += shift;
    for (std::size_t c = 0; c < state_.phases.size(); ++c) {
      for (int lane = 0; lane < kWidth<T>; ++lane) {
        double& phase = at(state_.phases[c], lane);
        phase = std::fmod(phase + at(shift, lane), blueprint_.timetables[c].period);
      }
    }
  }

  // From time 0 on, and in ticks.
  Tallies totals(int lane) const {
    const Plant& plant = blueprint_.plant;
    Tallies out;
    out.elapsed = at(end_, lane);
    out.nodes.resize(plant.nodes.size());
    out.crews.resize(plant.crews.size());
    for (const Link<T>& link : state_.links)
      out.arcs.push_back({at(link.jobs, lane), at(link.content, lane)});
    for (const Station<T>& station : state_.stations) {
      const NodePlan& plan = *station.plan;
      NodeTallies& node = out.nodes[plan.index];
      node.time[kBlocked] = at(station.sums.blocked, lane);
      node.time[kStarved] = at(station.sums.starved, lane);
      node.time[kSettingUp] = at(station.changing, lane);
      node.time[kBusy] = at(station.sums.active, lane) - node.time[kSettingUp];
      const auto open_until = [&](double time) {
        if (plan.calendar == kNoIndex) return time;
        const Timetable& table = blueprint_.timetables[plan.calendar];
        const double from = at(calendar_time_, lane);
        return table.open_time(from + time) - table.open_time(from);
      };
      node.time[kClosed] = plan.servers * (out.elapsed - open_until(out.elapsed));
      node.services = at(station.services, lane);
      node.work_excess = at(station.sums.work_excess, lane);
      node.scrap_excess = station.scrapped - node.services * plan.batch * plan.yields * plan.scrap;
      node.stops.resize(plan.stops.size());
      for (const Machine<T>& machine : station.machines) {
        for (const auto* stops : {&machine.operating, &machine.cycles}) {
          for (const StopClock<T>& stop : *stops) add_stop_sums(out, node, stop, lane);
        }
      }
      if (station.in_blocks) {  // its steps leave this to be worked out
        node.time[kStarved] = 0;
        node.time[kStarved] = out.elapsed -
                              std::accumulate(node.time.begin(), node.time.end(), 0.0) -
                              open_until(min(at(station.held, lane), out.elapsed));
      }
      out.wip += at(station.sums.wip, lane);
      out.scrapped += station.scrapped;
      if (plan.route != NodePlan::kShares) continue;
      for (const int a : plan.outputs) {
        out.arcs[a].share_excess = out.arcs[a].jobs - blueprint_.arcs[a].share * station.routed;
      }
    }
    double drawn = 0;
    for (const ProductSums<T>& product : state_.products) drawn += product.drawn;
    for (std::size_t p = 0; p < state_.products.size(); ++p) {
      const ProductSums<T>& sums = state_.products[p];
      const double expected = plant.mix.empty() ? 0 : plant.mix[p] * drawn;
      out.products.push_back(
          {at(sums.good_jobs, lane), at(sums.sojourn, lane), sums.drawn - expected});
    }
    return out;
  }

  static void add_stop_sums(Tallies& out, NodeTallies& node, const StopClock<T>& stop, int lane) {
    const StopTallies& own = stop.lanes[lane].sums;
    StopTallies& all = node.stops[stop.index];
    all.count += own.count;
    all.down += own.down;
    all.repair_excess += own.repair_excess;
    all.interval_excess += own.interval_excess;
    all.waiting += own.waiting;
    node.time[kDown] += own.down;
    node.time[kWaiting] += own.waiting;
    if (stop.plan->basis == Basis::kOperating) node.time[kBusy] -= own.down + own.waiting;
    if (stop.plan->crew == kNoIndex) return;
    CrewTallies& crew = out.crews[stop.plan->crew];
    crew.held += own.down, crew.calls += own.count, crew.wait += own.waiting;
  }

  const Blueprint& blueprint_;
  const int used_;  // lanes
  const OrderBook* const book_;
  const bool starts_by_time_;
  std::vector<NodePlan> fed_plans_;
  std::array<Replication, kWidth<T>> replications_;
  PlantState<T> state_, checkpoint_;
  std::vector<Link<T>*> ports_;  // both ends of each link, by station
  T end_{};
  T calendar_time_{}, held_{};  // of each lane's `Start`; the longest of its holds
  bool has_run_ = false, is_cut_ = false;
  std::vector<Tallies> at_reset_;
  std::optional<SojournCounts<T>> sojourns_;
};

}  // namespace tandemq::sim::recursion
