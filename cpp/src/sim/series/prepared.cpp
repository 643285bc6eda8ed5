#include "sim/series/prepared.hpp"

#include <algorithm>

namespace tandemq::simulation {

bool can_fail_in_blocks(const Station& station) {
  if (!station.failures || station.failures->by_clock) return false;
  const Time& up = station.failures->up;
  return station.servers == 1 || (up.shape == Shape::kTwoMoment && up.scv == 1);
}

Line without_idle_limits(Line line) {
  std::int64_t places = line.stations[0].servers;
  for (const Station& station : std::span(line.stations).subspan(1)) {
    places = std::min(places + station.buffer + station.servers, kUnlimited);
  }
  if (places <= line.wip_limit) line.wip_limit = kUnlimited;
  for (Station& station : std::span(line.stations).subspan(1)) {
    if (station.buffer + station.servers >= line.wip_limit) station.buffer = kUnlimited;
  }
  if (!line.arrivals) line.stations[0].buffer = kUnlimited;
  return line;
}

PreparedStation::PreparedStation(const Station& station)
    : service(station.service),
      fails_by_clock(station.failures && station.failures->by_clock),
      fails_in_blocks(can_fail_in_blocks(station)),
      buffer(station.buffer),
      servers(station.servers),
      scrap(float(station.scrap)),
      transit(station.transit) {
  if (station.failures) {
    up.emplace(station.failures->up);
    repair.emplace(station.failures->repair);
  }
}

PreparedLine::PreparedLine(const Line& line)
    : block_before_service(line.block_before_service), wip_limit(line.wip_limit) {
  for (const Station& station : line.stations) {
    stations.emplace_back(station);
    least_work += station.service.mean + station.transit;
  }
  if (line.arrivals) arrivals.emplace(*line.arrivals);
}

}  // namespace tandemq::simulation
