#include "tandemq/simulation.hpp"

#include "math/dense/parallel.hpp"
#include "sim/series/runner.hpp"
#include "tandemq/error.hpp"

namespace tandemq::simulation {

bool runs_in_lanes(const Line& given, const Options& options) {
  constexpr int kMostSortedServers = 128;  // beyond this the event kernel is faster
  const Line line = without_idle_limits(given);
  if (line.stations[0].buffer != kUnlimited) return false;
  std::int64_t lag = 0;
  bool scraps = false;
  for (std::size_t i = 0; i < line.stations.size(); ++i) {
    const Station& station = line.stations[i];
    lag += station.servers - 1;
    scraps |= station.scrap > 0;
    // While a server is down, only the places before it take jobs. The recursion knows when such a
    // place comes free, but not when the server is a place itself.
    const bool server_is_a_place =
        station.buffer == 0 || station.transit > 0 || line.block_before_service;
    if (station.failures && station.failures->by_clock && server_is_a_place) return false;
    if (station.servers == 1) continue;
    if (station.servers > kMostSortedServers) return false;
    if (station.failures && !can_fail_in_blocks(station)) return false;
    const bool last = i + 1 == line.stations.size();
    if (line.block_before_service && !last && station.servers > line.stations[i + 1].buffer + 1) {
      return false;
    }
  }
  // With parallel servers the recursions know the k-th departure, but not whose it is.
  if (lag > 0 && (scraps || options.sojourn_histogram)) return false;
  return line.wip_limit == kUnlimited || (!scraps && line.wip_limit > lag);
}

Simulation::Simulation(const Line& line, const Options& options)
    : line_(std::make_unique<PreparedLine>(without_idle_limits(line))) {
  if (!runs_in_lanes(line, options)) {
    throw Error(Error::Kind::kUnsupported,
                "this line cannot run in lanes; use tandemq::simulate of tandemq/evaluate.hpp");
  }
  for (int first = 0; first < options.replications; first += kLanes) {
    runners_.push_back(make_lockstep(*line_, options, first));
  }
}

Simulation::~Simulation() = default;

void Simulation::advance(std::int64_t jobs, int threads, const Poll& poll) {
  parallel_for(std::ssize(runners_), threads, poll,
               [&](std::int64_t r, const Poll& own) { runners_[r]->advance(jobs, own); });
}

void Simulation::reset_tallies() {
  for (const auto& runner : runners_) runner->reset_tallies();
}

std::vector<double> Simulation::tallies() const {
  std::vector<double> rows;
  for (const auto& runner : runners_) runner->append_tallies(rows);
  return rows;
}

std::vector<double> Simulation::tallies_of(int replication) const {
  std::vector<double> rows;
  runners_[replication / kLanes]->append_tallies(rows);
  const std::size_t width = rows.size() / kLanes;
  const auto row = rows.begin() + replication % kLanes * width;
  return {row, row + width};
}

std::vector<double> Simulation::squares() const {
  std::vector<double> rows;
  for (const auto& runner : runners_) runner->append_squares(rows);
  return rows;
}

Histogram Simulation::sojourn_histogram() const {
  TimeCounts all(line_->least_work);
  for (const auto& runner : runners_) all.add(runner->sojourns);
  return all.histogram();
}

void sample(const Time& time, std::uint64_t seed, std::span<double> out) {
  const Law law(time);
  for (int first = 0; first < kReplicationStep; first += kLanes) {
    Sampler sampler(law, owners_of({.seed = seed}, first), stream_name(0, Purpose::kService));
    Floats block[kBlock];
    for (std::size_t row = 0; row * kReplicationStep < out.size(); ++row) {
      if (row % kBlock == 0) sampler.fill({block, 1, kBlock});
      for (int lane = 0; lane < kLanes; ++lane) {
        const std::size_t index = row * kReplicationStep + first + lane;
        if (index < out.size()) out[index] = law.mean * block[row % kBlock][lane];
      }
    }
  }
}

}  // namespace tandemq::simulation
