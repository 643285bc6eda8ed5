// Limits on the jobs in a line: the least that reaches a throughput, and whether one binds.
#include "model/traffic.hpp"
#include "model/wording.hpp"
#include "planning/buffers/planner.hpp"

namespace tandemq::planning::buffers {
namespace {

// The jobs that the stations and the limited buffers can hold.
std::int64_t room_of(const Plant& plant) {
  std::int64_t room = 0;
  for (const Arc& arc : plant.arcs)
    room += !arc.carriers && arc.places < kUnlimited ? arc.places : 0;
  for (const Node& node : plant.nodes) room += std::int64_t(node.servers) * node.batch * node.pack;
  return room;
}

}  // namespace

std::optional<std::int64_t> least_wip_limit(const Plant& plant, const Result& result, double goal,
                                            const Evaluator& evaluator, const Watch& watch) {
  using Runs = std::vector<statistics::Measurement>;
  const std::optional<Line> line = as_series(plant);
  const double known_to = error_of(result);
  // What a limit costs is measured against the result.
  const auto lead = [&](const Runs& runs) -> statistics::Difference {
    const Result& limited = runs[1].result;
    if (limited.throughput_error == 0) return {limited.throughput * (1 + 1e-11) - goal, 0};
    const auto change = gain_of(runs[1], runs[0], Figure::kThroughput);
    return {result.throughput + change.value - goal, change.error};
  };
  const auto undecided = [&](const Runs& runs) {
    const auto [ahead, error] = lead(runs);
    return error / std::max({std::abs(ahead - known_to) / 2, known_to / 2, 1e-4 * goal});
  };
  const auto holds = [&](std::int64_t limit) {
    std::array<Plant, 2> both{plant, plant};
    both[1].wip_limit = limit;
    try {
      validate(both[1]);
      const auto [ahead, error] =
          lead(evaluator.side_by_side(addresses_of(both), undecided, {line ? 3e8 : 5e7}, watch));
      return ahead >= (error > 0 ? std::hypot(error, known_to) : 0);
    } catch (const Error&) {  // too few jobs to fill a batch, or to get round a loop
      return false;
    }
  };
  std::int64_t lacking = 0;
  std::int64_t enough =
      std::min(room_of(plant), plant.wip_limit < kUnlimited ? plant.wip_limit : 10'000'000);
  if (line) {  // by Little's law
    const Traffic traffic(plant);
    double jobs = 0;
    for (std::size_t i = 0; i < line->stations.size(); ++i) {
      const Station& station = line->stations[i];
      jobs +=
          goal / traffic.survival * traffic.visits[i] * (station.service.mean + station.transit);
    }
    lacking = std::int64_t(jobs * (1 - 1e-9));
  } else if (!holds(enough)) {
    return {};
  }
  while (enough - lacking > std::max<std::int64_t>(1, enough / 100) && !watch.expired()) {
    const std::int64_t limit = (lacking + enough) / 2;
    (holds(limit) ? enough : lacking) = limit;
  }
  return enough;
}

std::vector<std::string> binding_limits(const Plant& plant, const Result& result) {
  constexpr double kNearlyAll = 0.8;  // a limit binds if this share of it is in use on average
  const double room = double(room_of(plant)), limit = double(plant.wip_limit);
  std::vector<std::string> notes;
  if (limit < room && result.wip >= kNearlyAll * limit) {
    notes.push_back("The WIP limit of " + grouped(limit) + " binds: the line has room for " +
                    grouped(room) + " jobs, so places stay empty. A higher limit may gain more " +
                    "than further places.");
  }
  for (std::size_t a = 0; a < plant.arcs.size(); ++a) {
    const Arc& arc = plant.arcs[a];
    const double carriers = double(arc.carriers);
    if (!arc.carriers || carriers >= room || result.buffer_level[a] > (1 - kNearlyAll) * carriers)
      continue;
    notes.push_back("The " + grouped(carriers) + " carriers from " +
                    shown(plant.nodes[arc.to].name) + " to " + shown(plant.nodes[arc.from].name) +
                    " are nearly all in use, so they limit what the buffers on their way can hold. "
                    "More carriers may gain more than further places.");
  }
  return notes;
}

}  // namespace tandemq::planning::buffers
