#include "sim/fluid/fluid_run.hpp"

#include <cmath>

#include "math/dense/parallel.hpp"
#include "model/traffic.hpp"
#include "sim/fluid/fluid.hpp"
#include "sim/setup/stop_start.hpp"

namespace tandemq::sim {

FluidRun::FluidRun(const Blueprint& blueprint) : blueprint_(blueprint) {
  const Traffic traffic(blueprint.plant);
  survival_ = traffic.survival;
  for (const NodePlan& node : blueprint.nodes) {
    const double mean =
        blueprint.plant.nodes[node.index].service[0].mean * blueprint.ticks_per_unit;
    Stage& stage = stages_.emplace_back();
    stage.reach = traffic.visits[node.index];
    stage.server_rate = 1 / (mean * stage.reach);
    for (const int a : node.outputs) {
      stage.size = double(blueprint.arcs[a].places) / traffic.visits[blueprint.arcs[a].to];
    }
    for (int s = 0; s < node.servers; ++s) {
      for (int k = 0; k < std::ssize(node.stops); ++k) {
        const Basis basis = node.stops[k].basis;
        const double per_work = basis == Basis::kCycles ? 1 / mean : basis == Basis::kOperating;
        clocks_.push_back(
            {0, 0, per_work, node.index, int(outages_.size()), k, false, &node.stops[k]});
      }
      outages_.push_back(0);
    }
  }
}

void FluidRun::restart(const Replication& replication, const Outlook* outlook) {
  replication_ = replication;
  now_ = 0;
  supply_ = kNever;
  std::ranges::fill(outages_, 0);
  for (const NodePlan& node : blueprint_.nodes) {
    stages_[node.index].level = 0;
    stages_[node.index].servers_up = node.servers;
  }
  int first_server = 0;
  for (std::size_t c = 0; c < clocks_.size(); ++c) {
    Clock& clock = clocks_[c];
    if (c == 0 || clocks_[c - 1].stage != clock.stage) first_server = clock.server;
    const NodePlan& node = blueprint_.nodes[clock.stage];
    const int server = clock.server - first_server;
    clock.ups.start(replication_, stream_name(node.key, Purpose::kUp, server, clock.stop));
    clock.repairs.start(replication_, stream_name(node.key, Purpose::kRepair, server, clock.stop));
    const StopStart start(replication_, node, server, clock.stop);
    clock.down = false;
    if ((!outlook || outlook->warmup > 0) && start.is_down()) set_down(clock, true);
    clock.left = clock.down ? start.repair_left() : start.up_left();
  }
  if (outlook) {
    for (const Outlook::Contents& contents : outlook->contents) {
      if (contents.jobs == 0) continue;
      Stage& stage = stages_[contents.arc];
      stage.level = std::min(stage.level + double(contents.jobs) / stages_[contents.arc + 1].reach,
                             stage.size);
    }
    for (const Outlook::Down& down : outlook->down) take_down(down);
  }
  reset_tallies();
}

void FluidRun::hold(std::span<const double> until) {
  double rate = kNever;
  for (const NodePlan& node : blueprint_.nodes) {
    rate = std::min(rate, node.servers * stages_[node.index].server_rate);
  }
  for (std::size_t i = 0; i + 1 < stages_.size(); ++i) {
    stages_[i].level =
        std::clamp(rate * blueprint_.ticks(until[i + 1] - until[i]), 0.0, stages_[i].size);
  }
}

// Takes the station's first server that is up.
void FluidRun::take_down(const Outlook::Down& down) {
  const NodePlan& node = blueprint_.nodes[down.node];
  const auto first = std::ranges::find(clocks_, down.node, &Clock::stage);
  int server = 0;
  while (outages_[first->server + server] > 0) ++server;
  const std::span own(first + server * node.stops.size(), node.stops.size());
  const int stop = down.stop == kNoIndex ? stop_under_way(replication_, node, server) : down.stop;
  set_down(own[stop], true);
  own[stop].left = down.left >= 0 ? blueprint_.ticks(down.left)
                                  : StopStart(replication_, node, server, stop).repair_left();
}

void FluidRun::set_down(Clock& clock, bool down) {
  int& outages = outages_[clock.server];
  stages_[clock.stage].servers_up -= outages == 0;
  outages += down ? 1 : -1;
  stages_[clock.stage].servers_up += outages == 0;
  clock.down = down;
}

void FluidRun::toggle(Clock& clock) {
  set_down(clock, !clock.down);
  if (clock.down) {
    clock.left = clock.repairs.time(clock.plan->lasts);
    clock.sums.repair_excess += clock.left - clock.plan->lasts.mean;
    ++clock.sums.count;
  } else {
    clock.left = clock.ups.time(clock.plan->every);
    clock.sums.interval_excess += clock.left - clock.plan->every.mean;
  }
}

// An empty buffer hands the speed before it on, and a full one the speed behind it back.
void FluidRun::set_speeds() {
  double supply = supply_ > 0 ? kNever : 0;
  for (Stage& stage : stages_) {
    stage.capacity = stage.servers_up * stage.server_rate;
    stage.speed = stage.supplied = std::min(stage.capacity, supply);
    supply = stage.level > 0 ? kNever : stage.supplied;
  }
  for (std::size_t i = stages_.size() - 1; i-- > 0;) {
    Stage& stage = stages_[i];
    if (stage.level >= stage.size) stage.speed = std::min(stage.speed, stages_[i + 1].speed);
  }
}

double FluidRun::run(double ticks, double good_jobs, const Poll& poll) {
  const std::size_t buffers = stages_.size() - 1;
  const double goal = stages_.back().passed + good_jobs / survival_;
  double taken = 0;
  for (std::uint32_t events = 1;; ++events) {
    if (events % 4096 == 0) poll();
    set_speeds();
    // The next change. Comparing products leaves a division only to those that come sooner.
    double step = ticks - taken;
    const double exit_speed = stages_.back().speed, to_go = goal - stages_.back().passed;
    if (exit_speed > 0) step = std::min(step, std::max(to_go, 0.0) / exit_speed);
    const double intake = stages_[0].speed;
    if (supply_ < step * intake) step = supply_ / intake;
    Clock* due = nullptr;
    Stage* boundary = nullptr;
    for (Clock& clock : clocks_) {
      const Stage& stage = stages_[clock.stage];
      const bool works = outages_[clock.server] == 0;
      clock.pace = clock.down || clock.per_work == 0 ? 1
                   : works                           ? clock.per_work * stage.speed / stage.capacity
                                                     : 0;
      // Stations that stop after the same count do so together, even if rounding leaves one of them
      // a hair short and starved.
      if (!clock.down && clock.plan->basis == Basis::kCycles && clock.left < 1e-3) {
        step = 0, due = &clock;
      } else if (clock.pace > 0 && clock.left < step * clock.pace) {
        step = clock.left / clock.pace, due = &clock;
      }
    }
    for (std::size_t i = 0; i < buffers; ++i) {
      const double net = stages_[i].speed - stages_[i + 1].speed;
      const double way = net > 0 ? stages_[i].size - stages_[i].level : stages_[i].level;
      if (net != 0 && way < step * std::abs(net))
        step = way / std::abs(net), boundary = &stages_[i];
    }

    for (std::size_t i = 0; i <= buffers; ++i) {
      Stage& stage = stages_[i];
      stage.passed += step * stage.speed;
      stage.offered += step * stage.supplied;
      stage.possible += step * stage.capacity;
      const double change = i < buffers ? step * (stage.speed - stages_[i + 1].speed) : 0;
      stage.content += step * (stage.level + change / 2);
      stage.level = std::clamp(stage.level + change, 0.0, stage.size);
    }
    for (Clock& clock : clocks_) {
      clock.left = std::max(clock.left - step * clock.pace, 0.0);
      clock.sums.down += clock.down ? step : 0;
    }
    taken += step;
    const bool runs_out = intake > 0 && supply_ <= step * intake * (1 + 1e-15);
    supply_ = runs_out ? 0 : supply_ - step * intake;
    if (boundary) {
      boundary->level = boundary->speed > boundary[1].speed ? boundary->size : 0;
    } else if (due) {
      toggle(*due);
    }
    if (runs_out || !(boundary || due)) {
      now_ += taken;
      return taken;
    }
  }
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
  for (supply_ = 0; complete < times.size();) {
    while (next_release() <= time) queue.release_next();
    while (supply_ == 0 && !queue.empty()) {
      const double jobs = double(ranked.orders[begun.emplace_back(queue.take())].jobs);
      if (begun.size() == complete + 1) first_goal = (last_goal = good_jobs()) + jobs;
      last_goal += jobs;
      supply_ = (last_goal + kSpare - good_jobs()) / survival_;
      for (const Stage& stage : stages_) supply_ -= stage.level;
      supply_ = std::max(supply_, 0.0);
    }
    const double until = supply_ == 0 ? next_release() : kNever, ticks = until - time;
    const double taken =
        run(ticks, complete < begun.size() ? first_goal - good_jobs() : kNever, poll);
    time = taken >= ticks ? until : time + taken;
    if (complete == begun.size() || good_jobs() < first_goal * (1 - 1e-14) - kSpare / 100) continue;
    times[ranked.orders[begun[complete]].listed] = time;
    if (++complete < begun.size()) first_goal += double(ranked.orders[begun[complete]].jobs);
  }
}

void FluidRun::advance_to(std::span<const double> times, const Poll& poll) {
  run(std::max(times[0] * blueprint_.ticks_per_unit - now_, 0.0), kNever, poll);
}

void FluidRun::reset_tallies() {
  reset_at_ = now_;
  for (Stage& stage : stages_) stage.passed = stage.offered = stage.possible = stage.content = 0;
  for (Clock& clock : clocks_) clock.sums = {};
}

void FluidRun::append_tallies(std::vector<Tallies>& all) {
  Tallies& sums = all.emplace_back();
  sums.elapsed = now_ - reset_at_;
  double sojourn = 0;
  for (const NodePlan& plan : blueprint_.nodes) {
    const Stage& stage = stages_[plan.index];
    const double onward = plan.outputs.empty() ? survival_ : stages_[plan.index + 1].reach;
    NodeTallies& node = sums.nodes.emplace_back();
    node.time[kBusy] = stage.passed / stage.server_rate;
    node.time[kBlocked] = (stage.offered - stage.passed) / stage.server_rate;
    node.time[kStarved] = (stage.possible - stage.offered) / stage.server_rate;
    node.time[kDown] = plan.servers * sums.elapsed - stage.possible / stage.server_rate;
    node.services = stage.passed * stage.reach;
    node.stops.resize(plan.stops.size());
    sums.scrapped += stage.passed * (stage.reach - onward);
    if (!plan.outputs.empty()) sums.arcs.push_back({stage.passed * onward, stage.content * onward});
    // A server holds a job unless it is starved. By Little's law, content over flow is time.
    const double held = plan.servers * sums.elapsed - node.time[kStarved];
    sums.wip += held + stage.content * onward;
    sojourn += survival_ * (held / stage.reach + stage.content);
  }
  for (const Clock& clock : clocks_) {
    StopTallies& stop = sums.nodes[clock.stage].stops[clock.stop];
    stop.count += clock.sums.count;
    stop.down += clock.sums.down;
    stop.repair_excess += clock.sums.repair_excess;
    stop.interval_excess += clock.sums.interval_excess;
  }
  sums.products.push_back({good_jobs(), sojourn});
  finish_tallies(sums, blueprint_);
}

bool forecasts_as_fluid(const Plant& plant, const Outlook& outlook, double open_horizon) {
  constexpr double kMostBias = 0.002;
  // A flow's servers are down only by their stops.
  for (const Outlook::Down& down : outlook.down) {
    if (plant.nodes[down.node].stops.empty()) return false;
  }
  // A flow passes an empty line in no time, and so is ahead by the jobs on the servers.
  double cycle = 0, servers = 0;
  for (const Node& node : plant.nodes) {
    cycle = std::max(cycle, node.service[0].mean / node.servers);
    servers += node.servers;
  }
  std::int64_t first = outlook.good_jobs;
  if (!outlook.orders.empty()) {
    const auto turn = [](const auto& order) { return std::pair(order.release, -order.priority); };
    first = std::ranges::min(outlook.orders, {}, turn).jobs;
  }
  for (const Outlook::Contents& each : outlook.contents) {
    if (each.order != kNoIndex) first = std::min(first, each.jobs);
  }
  const double jobs = first > 0 ? double(first) : open_horizon / cycle;
  return fluid_bias(plant) < kMostBias && servers <= jobs * kMostBias / 4;
}

bool forecast_as_fluid(const Blueprint& blueprint, const Outlook& outlook,
                       const RankedOrders* ranked, std::uint64_t seed,
                       std::uint64_t first_replication, std::span<double> outcomes, int threads,
                       const Poll& poll) {
  const Plant& plant = blueprint.plant;
  if (std::isinf(fluid_bias(plant))) return false;
  OpenClock clock;
  std::vector<double> releases;
  if (ranked) {
    for (const RankedOrders::Order& order : ranked->orders) releases.push_back(order.release);
  }
  if (const int calendar = plant.nodes[0].calendar; calendar != kNoIndex) {
    const Timetable& table = blueprint.timetables[calendar];
    const double phase = std::fmod(blueprint.ticks(outlook.start), table.period);
    for (double& time : releases) time = table.open_time(phase + time) - table.open_time(phase);
    clock = OpenClock(table, phase);
    while (clock.next_opening() <= 0) clock.open();
  }
  OpenClock at_end = clock;
  const double horizon = blueprint.ticks(outlook.horizon);
  while (at_end.next_opening() <= horizon) at_end.open();
  const double open_time = at_end.open_time(horizon);
  if (!forecasts_as_fluid(plant, outlook, open_time / blueprint.ticks_per_unit)) return false;

  constexpr std::int64_t kRunsPerTask = 64;
  const std::int64_t width = outlook.outcomes_per_run(), runs = std::ssize(outcomes) / width;
  const std::int64_t tasks = (runs + kRunsPerTask - 1) / kRunsPerTask;
  parallel_for(tasks, threads, poll, [&](std::int64_t task, const Poll& own) {
    FluidRun run(blueprint);
    for (std::int64_t r = task * kRunsPerTask; r < std::min(runs, (task + 1) * kRunsPerTask); ++r) {
      own();
      run.restart({seed, first_replication + r}, &outlook);
      run.run(blueprint.ticks(outlook.warmup), kNever, own);
      run.reset_tallies();
      if (outlook.horizon > 0) {
        run.run(open_time, kNever, own);
        outcomes[r] = std::floor(run.good_jobs());
        continue;
      }
      const std::span times = outcomes.subspan(r * width, width);
      if (ranked) {
        run.finish_orders(*ranked, releases, times, own);
      } else {
        times[0] = run.run(kNever, double(outlook.good_jobs), own);
      }
      for (double& time : times) time = clock.after(0, whole(time)) / blueprint.ticks_per_unit;
    }
  });
  return true;
}

}  // namespace tandemq::sim
