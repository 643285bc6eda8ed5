// Traces the time for which a station waits to the station that caused it.
#pragma once

#include <cstdint>
#include <vector>

#include "tandemq/plant.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::sim {

// By the station that is to blame: shares of the traced station's open time. Together they are its
// starved, blocked and restarting time in the runs that were traced.
struct LostTime {
  std::vector<double> by_stops;  // with changeovers, waits for a crew and a calendar of its own
  std::vector<double> by_pace;   // it was at work, but too slow
};

LostTime lost_time(const Plant& plant, int station, std::uint64_t seed, const Poll& poll);

}  // namespace tandemq::sim
