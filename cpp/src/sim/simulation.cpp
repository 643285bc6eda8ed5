#include "sim/simulation.hpp"

#include "math/dense/parallel.hpp"
#include "model/wording.hpp"
#include "sim/events/link_run.hpp"
#include "sim/events/shop_run.hpp"
#include "sim/fluid/fluid_run.hpp"
#include "sim/setup/tiers.hpp"

namespace tandemq::sim {
namespace {

// The stops within one service are run through without a poll, so nothing could end such a run.
void check_stops_per_job(const Blueprint& blueprint) {
  constexpr double kMostStopsPerJob = 1000;
  for (const NodePlan& plan : blueprint.nodes) {
    const Node& node = blueprint.plant.nodes[plan.index];
    const double longest = plan.longest_service / blueprint.ticks_per_unit;
    for (const Stop& stop : node.stops) {
      const double count = stop.basis == Basis::kCycles ? 0 : longest / stop.every.mean;
      if (count <= kMostStopsPerJob) continue;
      throw Error(Error::Kind::kUnsupported,
                  "station " + shown(node.name) + ": " + general(count, 3) + " stops " +
                      shown(stop.name) + " fall on each job, and simulation takes " +
                      grouped(kMostStopsPerJob) + "; check that all times have one unit");
    }
  }
}

}  // namespace

std::unique_ptr<Floor> make_floor(const Blueprint& blueprint, const Options& options) {
  if (blueprint.plant.is_shop()) return std::make_unique<ShopRun>(blueprint, options);
  return std::make_unique<LinkRun>(blueprint, options);
}

struct Simulation::Parts {
  Parts(const Plant& plant, const Options& options) : blueprint(plant, options.endless_arcs) {}

  using Move = void (Runner::*)(std::span<const double>, const Poll&);
  void run(Move move, std::span<const double> times, int threads, const Poll& poll);

  Blueprint blueprint;
  std::vector<std::unique_ptr<Runner>> runners;
  int replications = 0, per_runner = 1;
  Tier tier = Tier::kEvents;
};

Simulation::Simulation(const Plant& plant, const Options& options)
    : parts_(new Parts(plant, options)) {
  check_size(parts_->blueprint, options.replications);
  check_stops_per_job(parts_->blueprint);
  parts_->replications = options.replications;
  if (options.fluid) {
    const Flow flow(plant);
    if (flow.stations.empty()) throw Error(Error::Kind::kUnsupported, "the plant is no flow");
    for (int r = 0; r < options.replications; ++r) {
      auto run = std::make_unique<FluidRun>(parts_->blueprint, flow);
      run->restart(replication_of(options, r));
      if (!options.starts.empty()) run->hold(options.starts[r].held_until);
      parts_->runners.push_back(std::move(run));
    }
    return;
  }
  const Blueprint& blueprint = parts_->blueprint;
  const TierChoice choice = choose_tier(blueprint, options);
  parts_->tier = choice.tier;
  if (choice.tier == Tier::kLanes) parts_->per_runner = lanes_per_runner();
  for (int r = 0; r < options.replications; r += parts_->per_runner) {
    if (choice.tier == Tier::kEvents) {
      auto run = make_floor(blueprint, options);
      Beginning beginning{.staggers_counts = plant.is_shop()};
      if (!options.starts.empty())
        beginning.phase = blueprint.ticks(options.starts[r].calendar_time);
      run->restart(replication_of(options, r), beginning);
      if (!options.starts.empty()) run->hold(options.starts[r].held_until);
      parts_->runners.push_back(std::move(run));
    } else {
      const auto make = choice.tier == Tier::kLanes ? make_lanes : make_run_ahead;
      parts_->runners.push_back(make(blueprint, options, choice, r));
    }
  }
}

Simulation::~Simulation() = default;

void Simulation::Parts::run(Move move, std::span<const double> times, int threads,
                            const Poll& poll) {
  if (std::ssize(times) != replications) {
    throw refusal("the number of times", std::to_string(times.size()), "one for each replication");
  }
  // The first replication that locks up is reported, whichever thread gets there first.
  std::vector<std::optional<Error>> faults(runners.size());
  std::atomic<std::int64_t> first_fault = std::ssize(faults);
  parallel_for(std::ssize(faults), threads, poll, [&](std::int64_t r, const Poll& own) {
    if (r > first_fault) return;
    try {
      (*runners[r].*move)(times.subspan(r * per_runner), own);
    } catch (const Error& error) {
      faults[r] = error;
      first_fault = r;
    }
  });
  for (const std::optional<Error>& fault : faults) {
    if (fault) throw *fault;
  }
}

void Simulation::advance_to(std::span<const double> times, int threads, const Poll& poll) {
  parts_->run(&Runner::advance_to, times, threads, poll);
}

void Simulation::approach(std::span<const double> times, int threads, const Poll& poll) {
  parts_->run(&Runner::approach, times, threads, poll);
}

void Simulation::reset_tallies() {
  for (const auto& runner : parts_->runners) runner->reset_tallies();
}

std::vector<Tallies> Simulation::tallies() const {
  std::vector<Tallies> all;
  all.reserve(parts_->runners.size() * parts_->per_runner);
  for (const auto& runner : parts_->runners) runner->append_tallies(all);
  return all;
}

simulation::Histogram Simulation::sojourn_histogram() const {
  TimeCounts all(parts_->blueprint.sojourn_scale());
  for (const auto& runner : parts_->runners) runner->add_sojourns(all);
  return all.histogram();
}

std::vector<TimeCounts> Simulation::lead_times() const {
  std::vector<TimeCounts> all;
  for (const auto& runner : parts_->runners) runner->add_lead_times(all);
  return all;
}

std::vector<double> Simulation::level_histogram(int arc) const {
  if (arc < 0 || arc >= std::ssize(parts_->blueprint.plant.arcs)) {
    throw refusal("the link", std::to_string(arc), "the index of one of the plant's links");
  }
  std::vector<double> times;
  for (const auto& runner : parts_->runners) runner->add_level_times(arc, times);
  return times;
}

double Simulation::service_cost() const {
  const double lanes = double(parts_->runners.size()) * parts_->per_runner;
  return sim::service_cost(parts_->blueprint, parts_->tier) * lanes / parts_->replications;
}

Tier Simulation::tier() const { return parts_->tier; }

}  // namespace tandemq::sim
