#include "analytic/exact/periodic.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "analytic/exact/markov.hpp"
#include "model/wording.hpp"
#include "sim/simulation.hpp"
#include "statistics/series_replications.hpp"

namespace tandemq::analytic {
namespace {

constexpr double kTie = 1e-12;
constexpr double kMostCost = 2e9;  // nanoseconds

// What a fixed number of jobs must pass in turn: a station, a buffer with its station, or the whole
// line under a WIP limit.
struct Circuit {
  double time;
  std::int64_t jobs;
  int first_station;
  double cycle() const { return time / double(jobs); }
};

std::vector<Circuit> circuits_of(const Line& line) {
  const std::vector<double> passing = pass_times(line);
  std::vector<Circuit> circuits;
  double passage = 0;
  for (int i = 0; i < int(line.stations.size()); ++i) {
    const Station& station = line.stations[i];
    passage += station.service.mean + station.transit;
    circuits.push_back({station.service.mean, station.servers, i});
    if (i == 0 || station.buffer == kUnlimited) continue;
    circuits.push_back(
        {passing[i - 1], station.buffer + station.servers, i - line.block_before_service});
  }
  if (line.wip_limit != kUnlimited) circuits.push_back({passage, line.wip_limit, 0});
  return circuits;
}

struct Pattern {
  double cycle = 0;       // the mean time between jobs
  std::int64_t jobs = 1;  // after which it repeats
  int bottleneck = 0;     // the first station of a slowest circuit
};

Pattern pattern_of(const Plant& plant, const Line& line) {
  constexpr std::int64_t kMostJobs = 1'000'000'000;  // past kMostCost, and far from overflow
  const std::vector<Circuit> circuits = circuits_of(line);
  Pattern pattern{std::ranges::max(circuits, {}, &Circuit::cycle).cycle(), 1,
                  int(line.stations.size())};
  for (const Circuit& circuit : circuits) {
    if (circuit.cycle() < pattern.cycle * (1 - kTie)) continue;
    if (pattern.jobs < kMostJobs) pattern.jobs = std::lcm(pattern.jobs, circuit.jobs);
    pattern.bottleneck = std::min(pattern.bottleneck, circuit.first_station);
  }
  if (!line.arrivals) return pattern;
  const double gap = line.arrivals->mean;
  if (gap >= pattern.cycle * (1 - kTie)) return {gap};
  if (line.stations[0].buffer == kUnlimited) {
    throw overloaded(1 / gap, 1 / pattern.cycle, plant.nodes[0].name, plant.time_unit);
  }
  throw Error(Error::Kind::kUnsupported,
              "constant arrivals that are partly lost need not repeat a pattern");
}

bool agree(const std::vector<double>& now, const std::vector<double>& earlier, double precision) {
  const double floor = now[simulation::kGoodSojourn];
  return std::ranges::equal(now, earlier, [&](double one, double other) {
    return std::abs(one - other) <= precision * (floor + std::abs(other));
  });
}

// Runs so many more jobs, and returns their tallies as the kernel for a series has them.
using Stretches = std::function<std::vector<double>(double jobs)>;

Stretches in_a_lane(const Line& line, const simulation::Start& start, const Poll& poll) {
  constexpr int kCount = simulation::kReplicationStep;
  const simulation::Options options{.replications = kCount, .starts = {kCount, start}};
  return [run = std::make_shared<simulation::Simulation>(line, options), &poll](double jobs) {
    run->reset_tallies();
    run->advance(std::int64_t(jobs), 1, poll);
    return run->tallies_of(0);
  };
}

Stretches by_events(const Plant& plant, const simulation::Start& start, const Pattern& pattern,
                    const Poll& poll) {
  using namespace simulation;
  const sim::Options options{
      .replications = 1, .fastest_tier = sim::Tier::kEvents, .starts = {start}};
  return [run = std::make_shared<sim::Simulation>(plant, options), cycle = pattern.cycle,
          time = std::ranges::max(start.held_until), &poll](double jobs) mutable {
    run->reset_tallies();
    time += jobs * cycle;
    run->advance_to({&time, 1}, 1, poll);
    const sim::Tallies seen = run->tallies()[0];
    std::vector<double> sums(statistics::station_column(seen.nodes.size(), kWork));
    sums[kGoodSojourn] = sums[kStay] = seen.sojourn / std::max(seen.good_jobs, 1.0) * jobs;
    for (std::size_t i = 0; i < seen.nodes.size(); ++i) {
      sums[statistics::station_column(i, kWait)] =
          i ? seen.arcs[i - 1].content : seen.entry_content;
      sums[statistics::station_column(i, kBlocked)] = seen.nodes[i].time[sim::kBlocked];
      sums[statistics::station_column(i, kStarved)] = seen.nodes[i].time[sim::kStarved];
    }
    return sums;
  };
}

}  // namespace

std::vector<double> pass_times(const Line& line) {
  std::vector<double> times;
  for (std::size_t i = 1; i < line.stations.size(); ++i) {
    const double reserved = line.block_before_service ? line.stations[i - 1].service.mean : 0;
    times.push_back(line.stations[i].transit + line.stations[i].service.mean + reserved);
  }
  return times;
}

Result solve_periodic(const Plant& plant, const Line& line, const Poll& poll) {
  const statistics::SeriesModel model(plant, line);
  const Pattern pattern = pattern_of(plant, line);
  double places = 0;
  for (std::size_t i = 0; i < line.stations.size(); ++i) {
    const Station& station = line.stations[i];
    places +=
        station.servers + (i > 0 && station.buffer != kUnlimited ? double(station.buffer) : 0);
  }
  // What is in front of the bottleneck fills up in the end, however slowly. So the bottleneck is
  // held until that has happened.
  simulation::Start start{std::vector<double>(line.stations.size())};
  if (!line.arrivals && pattern.jobs == 1) {
    const double cards = line.wip_limit == kUnlimited ? 0 : double(line.wip_limit);
    start.held_until[pattern.bottleneck] = 4 * pattern.cycle * (places + cards);
  }
  const bool in_lanes = simulation::runs_in_lanes(line, {});
  const Stretches next =
      in_lanes ? in_a_lane(line, start, poll) : by_events(plant, start, pattern, poll);
  const double period = double(pattern.jobs);
  std::vector<double> earlier;
  for (double jobs = period * std::ceil((16 + places) / period);
       jobs * (in_lanes ? simulation::kReplicationStep : 1) * model.job_cost < kMostCost;
       jobs *= 2) {
    std::vector<double> per_job = next(jobs);
    for (double& sum : per_job) sum = std::max(sum / jobs, 0.0);
    // The kernel for plants rounds each time to eight digits.
    if (agree(per_job, earlier, in_lanes ? 1e-10 : 1e-7)) {
      Result result = blank_result(plant);
      result.sojourn = per_job[simulation::kGoodSojourn];
      statistics::set_figures(result, model, per_job, pattern.cycle);
      return as_exact(std::move(result));
    }
    earlier = std::move(per_job);
  }
  throw Error(Error::Kind::kUnsupported,
              "this line takes too long to settle into a pattern that repeats");
}

}  // namespace tandemq::analytic
