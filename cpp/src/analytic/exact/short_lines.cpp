#include "analytic/exact/short_lines.hpp"

#include <algorithm>
#include <cmath>

#include "analytic/decomposition/subsystem.hpp"
#include "analytic/exact/markov.hpp"
#include "math/phase/phase_type.hpp"
#include "model/series.hpp"
#include "model/wording.hpp"

namespace tandemq::analytic {
namespace {

std::vector<CoxianPhase> coxian_of(const Station& station, double time_unit) {
  std::vector<CoxianPhase> row;
  for (const Phase& phase : process_phases(station)) {
    const double onward = phase.moves.empty() ? 0 : phase.moves[0].rate;
    row.push_back({onward * time_unit, phase.exit * time_unit});
  }
  return row;
}

}  // namespace

// Through the recursion of Erlang's B formula, in which nothing overflows.
double chance_to_wait(int servers, double offered) {
  double lost = 1;
  for (int k = 1; k <= servers; ++k) lost = offered * lost / (k + offered * lost);
  return lost / (1 - offered / servers * (1 - lost));
}

bool has_queue_formula(const Line& line) {
  if (line.stations.size() > 1) return false;
  if (!line.arrivals) return true;
  const Station& station = line.stations[0];
  if (!is_exponential(*line.arrivals) || station.buffer != kUnlimited) return false;
  if (station.servers > 1) return is_exponential(station.service) && !station.failures;
  // Only with exponential up times are the jobs' times with their repairs independent.
  return !station.failures || is_exponential(station.failures->up);
}

Result solve_one_station(const Plant& plant, const Line& line) {
  const Station& station = line.stations[0];
  const double time = station.service.mean / availability(station);
  const double capacity = station.servers / time;
  double rate = capacity, wait = 0;
  if (line.arrivals) {
    rate = 1 / line.arrivals->mean;
    const double load = time / (station.servers * line.arrivals->mean);
    if (load >= 1) throw overloaded(rate, capacity, plant.nodes[0].name, plant.time_unit);
    // For one server this is the Pollaczek-Khinchine formula, and for exponential times Erlang's.
    const double scv = variance_with_repairs(station) / (time * time);
    wait = chance_to_wait(station.servers, rate * time) * (1 + scv) / 2 / capacity / (1 - load);
  }
  Result result = blank_result(plant);
  set_rate(result, plant, line, rate, {0});
  result.entry_level = rate * wait;
  result.sojourn = wait + time;
  result.wip = rate * result.sojourn;
  return as_exact(std::move(result));
}

bool has_repeating_levels(const Line& line) {
  constexpr double kMostPhases = 100;
  const auto is_row = [](const Station& station) {
    return is_phase_type(station.service) && station.service.shape != Shape::kPhaseType &&
           count_process_phases(station) <= kMostPhases;
  };
  return line.stations.size() == 2 && line.stations[1].buffer != kUnlimited &&
         std::ranges::all_of(line.stations, is_row);
}

double two_station_cost(const Line& line) {
  const double entries =
      count_process_phases(line.stations[0]) + count_process_phases(line.stations[1]);
  return 150'000 + 2 * std::pow(entries, 3) * std::log2(2 + double(line.stations[1].buffer));
}

// The decomposition's subsystem is the whole of such a line.
Result solve_two_stations(const Plant& plant, const Line& line, const Poll& poll) {
  const Station &first = line.stations[0], &second = line.stations[1];
  const double unit = std::max(first.service.mean, second.service.mean);
  const std::vector<CoxianPhase> arrival = coxian_of(first, unit),
                                 service = coxian_of(second, unit);
  decomposition::Options options;
  options.poll = poll;
  Arena arena;
  const auto solved = decomposition::solve({arrival, service, {}, second.buffer}, options, arena);
  const double rate = std::min(solved.throughput, 1.0) / unit;
  Result result = blank_result(plant);
  set_rate(result, plant, line, rate, {1, 0});
  result.buffer_level[0] = solved.buffer_level;
  result.wip = 1 + solved.buffer_level + result.busy[1];
  result.sojourn = result.wip / rate;
  return as_exact(std::move(result));
}

}  // namespace tandemq::analytic
