// Forecasts of a flow.
#include "math/dense/parallel.hpp"
#include "sim/fluid/fluid_run.hpp"

namespace tandemq::sim {

bool forecasts_as_fluid(const Plant& plant, const Outlook& outlook, double open_horizon) {
  constexpr double kMostBias = 0.002;
  // A flow's servers are down only by their stops.
  for (const Outlook::Down& down : outlook.down) {
    if (plant.nodes[down.node].stops.empty()) return false;
  }
  const Flow flow(plant);
  if (flow.bias >= kMostBias || (flow.waits_for_more && !outlook.orders.empty())) return false;
  std::int64_t first = outlook.good_jobs;
  if (!outlook.orders.empty()) {
    const auto turn = [](const auto& order) { return std::pair(order.release, -order.priority); };
    first = std::ranges::min(outlook.orders, {}, turn).jobs;
  }
  for (const Outlook::Contents& each : outlook.contents) {
    if (each.order != kNoIndex) first = std::min(first, each.jobs);
  }
  // A flow passes the servers of an empty line in no time, and so is ahead by the jobs on them.
  const double amount = first > 0 ? double(first) / flow.survival : open_horizon * flow.rate;
  return flow.lag <= amount * std::max(kMostBias / 4, kMostBias - flow.bias);
}

bool forecast_as_fluid(const Blueprint& blueprint, const Outlook& outlook,
                       const RankedOrders* ranked, std::uint64_t seed,
                       std::uint64_t first_replication, std::span<double> outcomes, int threads,
                       const Poll& poll) {
  const Plant& plant = blueprint.plant;
  const Flow flow(plant);
  if (std::isinf(flow.bias)) return false;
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
    FluidRun run(blueprint, flow);
    for (std::int64_t r = task * kRunsPerTask; r < std::min(runs, (task + 1) * kRunsPerTask); ++r) {
      own();
      run.restart({seed, first_replication + r}, &outlook);
      run.run(blueprint.ticks(outlook.warmup), kNever, own);
      run.reset_tallies();
      if (outlook.horizon > 0) {
        run.run(open_time, kNever, own);
        outcomes[r] = std::floor(run.good_jobs() + 1e-6);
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
