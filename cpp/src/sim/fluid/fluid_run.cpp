// Setting a flow up, and reading it.
#include "sim/fluid/fluid_run.hpp"

#include "sim/setup/stop_start.hpp"

namespace tandemq::sim {

FluidRun::FluidRun(const Blueprint& blueprint, const Flow& flow)
    : blueprint_(blueprint),
      stages_(flow.stations.size()),
      timers_(2 * stages_.size()),
      survival_(flow.survival),
      is_plain_(flow.is_plain) {
  std::size_t machines = 0, clocks = 0;
  for (const NodePlan& node : blueprint.nodes) {
    machines += node.servers, clocks += node.servers * node.stops.size();
  }
  machines_.resize(machines), clocks_.resize(clocks), belts_.reserve(flow.links.size());
  reach_.reserve(stages_.size());
  Machine* machine = machines_.data();
  Clock* clock = clocks_.data();
  for (const NodePlan& node : blueprint.nodes) {
    const Flow::Station& own = flow.stations[node.index];
    Stage& stage = stages_[node.index];
    stage.plan = &node, stage.timer = node.index, stage.catch_up = node.catch_up;
    stage.server_rate = own.server_rate / blueprint.ticks_per_unit;
    stage.server_time = 1 / stage.server_rate;
    stage.lot = own.lot, stage.in_lots = own.in_lots;
    if (own.in_lots) stage.service = std::make_unique<ServiceDraws>();
    reach_.push_back(own.reach);
    stage.machines = {machine, std::size_t(node.servers)};
    stage.clocks = {clock, node.servers * node.stops.size()};
    for (int s = 0; s < node.servers; ++s, ++machine) {
      for (int k = 0; k < std::ssize(node.stops); ++k, ++clock) {
        clock->machine = machine, clock->server = s, clock->stop = k;
        clock->plan = &node.stops[k], clock->basis = node.stops[k].basis;
      }
    }
  }
  for (std::size_t k = 0; k < flow.links.size(); ++k) {
    Stage &source = stages_[k], &target = stages_[k + 1];
    source.out = target.in =
        &belts_.emplace_back(Belt{.plan = flow.links[k],
                                  .transit = blueprint.arcs[k].transit,
                                  .own_size = flow.links[k].size,
                                  .joins_flows = !source.in_lots && !target.in_lots,
                                  .source = &source,
                                  .target = &target,
                                  .timer = int(stages_.size() + k)});
  }
  const Plant& plant = blueprint.plant;
  if (!(blueprint.features & feature::kTransit)) return;
  if (plant.closings) calendar_.emplace(*plant.closings, blueprint.ticks_per_unit);
  if (const int c = plant.nodes[0].calendar; c != kNoIndex) calendar_ = blueprint.timetables[c];
}

void FluidRun::restart(const Replication& replication, const Outlook* outlook) {
  replication_ = replication;
  now_ = origin_ = 0, turns_ = events_ = 0;
  supply_ends_ = kNever, has_supply_ = true;
  timers_.clear();
  std::ranges::fill(machines_, Machine{});
  for (Belt& belt : belts_) {
    belt.since = belt.level = belt.queue = belt.fills = belt.gathers = 0;
    belt.entering = belt.arriving = belt.side = 0;
    belt.awaited = kNever, belt.drains_to = -kNever;
    belt.is_empty = belt.is_full = false;
    belt.plan.size = belt.own_size;
    belt.arrivals.clear();
  }
  for (Stage& stage : stages_) {
    const NodePlan& node = *stage.plan;
    stage.since = stage.speed = stage.timed = stage.holding = 0;
    stage.ready = node.servers;
    stage.backed_up = stage.gathering = stage.halted = false;
    if (stage.service) stage.service->start(replication_, stream_name(node.key, Purpose::kService));
    for (Clock& clock : stage.clocks) {
      const auto name = [&](Purpose purpose) {
        return stream_name(node.key, purpose, clock.server, clock.stop);
      };
      clock.ups.start(replication_, name(Purpose::kUp));
      clock.repairs.start(replication_, name(Purpose::kRepair));
      const StopStart start(replication_, node, clock.server, clock.stop);
      clock.down = false;
      if ((!outlook || outlook->warmup > 0) && start.is_down()) set_down(stage, clock, true);
      clock.left = clock.down ? start.repair_left() : start.up_left();
    }
    wake(stage);
  }
  if (outlook) {
    for (const Outlook::Contents& contents : outlook->contents) {
      if (contents.jobs == 0) continue;
      Belt& belt = belts_[contents.arc];
      belt.queue = belt.level =
          std::min(belt.level + double(contents.jobs) / belt.plan.jobs, belt.plan.size);
    }
    for (const Outlook::Down& down : outlook->down) take_down(down);
  }
  if (calendar_) enter_calendar(outlook);
  reset_tallies();
}

// A run without an outlook starts at a point of the open time that is its own.
void FluidRun::enter_calendar(const Outlook* outlook) {
  const Timetable& table = *calendar_;
  const double period = table.before.back();
  double open = lot_of(replication_.number + 1) * period;
  if (outlook) {
    const double start = table.open_time(std::fmod(blueprint_.ticks(outlook->start), table.period));
    open = std::fmod(start + period - std::fmod(blueprint_.ticks(outlook->warmup), period), period);
  }
  shift_ = std::ranges::upper_bound(table.before, open) - table.before.begin() - 1;
  timers_.set(2 * stages_.size() - 1, table.before[shift_ + 1] - open);
}

void FluidRun::hold(std::span<const double> until) {
  double rate = kNever;
  for (const Stage& stage : stages_) rate = std::min(rate, stage.plan->servers * stage.server_rate);
  for (std::size_t k = 0; k < belts_.size(); ++k) {
    Belt& belt = belts_[k];
    belt.level = std::clamp(rate * blueprint_.ticks(until[k + 1] - until[k]), 0.0, belt.plan.size);
    if (belt.source->in_lots) belt.level = std::floor(belt.level * belt.plan.jobs) / belt.plan.jobs;
    belt.queue = belt.level;
  }
}

// Takes the station's first server that is up.
void FluidRun::take_down(const Outlook::Down& down) {
  Stage& stage = stages_[down.node];
  const NodePlan& node = *stage.plan;
  int server = 0;
  while (stage.machines[server].outages > 0) ++server;
  const auto [stop, left] =
      repair_under_way(blueprint_, replication_, node, server, down.stop, down.left);
  Clock& clock = stage.clocks[server * node.stops.size() + stop];
  set_down(stage, clock, true);
  clock.left = left;
}

// What the first station has yet to take.
void FluidRun::set_supply(double amount) {
  has_supply_ = amount > 0;
  supply_ends_ = passed(stages_[0]) + amount;
  wake(stages_[0]);
}

// Makes the present time the new time 0, so that short times keep their digits.
[[gnu::noinline]] void FluidRun::shift_origin() {
  for (Stage& stage : stages_) stage.since -= now_;
  for (Belt& belt : belts_) {
    belt.since -= now_;
    for (std::size_t k = 0; k < belt.arrivals.size(); ++k) {
      belt.arrivals[k].time = std::max(belt.arrivals[k].time - now_, 0.0);
    }
  }
  timers_.shift(now_);
  origin_ += std::exchange(now_, 0);
}

double FluidRun::run(double ticks, double good_jobs, const Poll& poll) {
  const double start = origin_ + now_;
  const Stage& last = stages_.back();
  const double goal = passed(last) + good_jobs / survival_ - (last.in_lots ? 1e-6 * last.lot : 0);
  return run_until(start + ticks, goal, poll) ? ticks : origin_ + now_ - start;
}

void FluidRun::finish_orders(const RankedOrders& ranked, std::span<const double> releases,
                             std::span<double> times, const Poll& poll) {
  constexpr double kSpare = 1e-3;  // jobs, so that rounding leaves no order short
  OrderQueue queue(ranked);
  std::vector<std::size_t> begun;
  std::size_t complete = 0;
  // The good jobs that have left when the first open order is complete, and when the last one is.
  double first_goal = 0, last_goal = 0, time = 0;
  const auto next_release = [&] {
    const std::size_t released = queue.released().size();
    return released < times.size() ? releases[ranked.by_release[released]] : kNever;
  };
  for (set_supply(0); complete < times.size();) {
    while (next_release() <= time) queue.release_next();
    while (!has_supply_ && !queue.empty()) {
      const double jobs = double(ranked.orders[begun.emplace_back(queue.take())].jobs);
      if (begun.size() == complete + 1) first_goal = (last_goal = good_jobs()) + jobs;
      last_goal += jobs;
      double lacking = (last_goal + kSpare - good_jobs()) / survival_;
      for (const Belt& belt : belts_) lacking -= belt.level + (now_ - belt.since) * belt.fills;
      set_supply(std::max(lacking, 0.0));
    }
    const double until = has_supply_ ? kNever : next_release(), ticks = until - time;
    const double taken =
        run(ticks, complete < begun.size() ? first_goal - good_jobs() : kNever, poll);
    time = taken >= ticks ? until : time + taken;
    if (complete == begun.size() || good_jobs() < first_goal * (1 - 1e-12) - kSpare / 10) continue;
    times[ranked.orders[begun[complete]].listed] = time;
    if (++complete < begun.size()) first_goal += double(ranked.orders[begun[complete]].jobs);
  }
}

void FluidRun::advance_to(std::span<const double> times, const Poll& poll) {
  run_until(times[0] * blueprint_.ticks_per_unit, kNever, poll);
}

void FluidRun::reset_tallies() {
  reset_at_ = origin_ + now_;
  for (Stage& stage : stages_) {
    advance(stage);
    stage.passed = stage.halts = stage.work_excess = 0, stage.time = {};
  }
  for (Belt& belt : belts_) advance(belt), belt.content = 0;
  for (Clock& clock : clocks_) clock.sums = {};
}

void FluidRun::append_tallies(std::vector<Tallies>& all) {
  Tallies& sums = all.emplace_back();
  sums.elapsed = origin_ + now_ - reset_at_;
  sums.nodes.reserve(stages_.size()), sums.arcs.reserve(belts_.size());
  // In the long run all stations pass the same, and whole lots would only add noise to the count.
  double sojourn = 0, passed = 0, bundle = 0;
  for (Stage& stage : stages_) {
    advance(stage);
    const NodePlan& plan = *stage.plan;
    const auto& [busy, starved, blocked, restarting] = stage.time;
    NodeTallies& node = sums.nodes.emplace_back();
    node.time[kBusy] = busy, node.time[kStarved] = starved;
    node.time[kBlocked] = blocked, node.time[kRestarting] = restarting;
    node.time[kDown] = plan.servers * sums.elapsed - (busy + starved + blocked + restarting);
    node.services = stage.passed / stage.lot;
    node.halts = stage.halts, node.work_excess = stage.work_excess;
    node.stops.resize(plan.stops.size());
    for (const Clock& clock : stage.clocks) {
      StopTallies& stop = node.stops[clock.stop];
      stop.count += clock.sums.count;
      stop.down += clock.sums.down;
      stop.repair_excess += clock.sums.repair_excess;
      stop.interval_excess += clock.sums.interval_excess;
    }
    if (!stage.in_lots) passed = stage.passed;
    if (stage.in) bundle = std::max(bundle, 1 / reach_[plan.index] - 1 / stage.in->plan.jobs);
    sums.scrapped +=
        stage.passed * reach_[plan.index] * plan.yields * blueprint_.plant.nodes[plan.index].scrap;
    // A server holds a job unless it waits for one. By Little's law, content over flow is time.
    const bool halts_empty = stage.out && stage.out->plan.resume > -kNever;
    const double held = busy + node.time[kDown] + (halts_empty ? blocked / 2 : blocked);
    sums.wip += held * plan.batch;
    sojourn += survival_ * held * stage.lot;
    if (Belt* const out = stage.out) {
      advance(*out);
      const double content = std::max(out->content + out->plan.unseen * sums.elapsed, 0.0);
      sums.arcs.push_back({stage.passed * out->plan.jobs, content * out->plan.jobs});
      sums.wip += content * out->plan.jobs;
      sojourn += survival_ * content;
    }
  }
  // A pack's sojourn runs from the start of its first job, and not of its average one.
  sums.products.push_back({passed * survival_, sojourn + survival_ * bundle / 2 * sums.elapsed});
  finish_tallies(sums, blueprint_);
}

}  // namespace tandemq::sim
