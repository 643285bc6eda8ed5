// Exact answers for one and for two stations, whose cost does not grow with the queue.
#pragma once

#include "tandemq/plant.hpp"
#include "tandemq/poll.hpp"
#include "tandemq/result.hpp"

namespace tandemq::analytic {

// Erlang's C formula. `offered` is the work per time.
double chance_to_wait(int servers, double offered);

// One station that always has work, or that has Poisson arrivals to an unlimited queue and is an
// M/G/1 or an M/M/c queue. Breakdowns must count operating time.
bool has_queue_formula(const Line& line);
Result solve_one_station(const Plant& plant, const Line& line);

// Two reliable single servers in a saturated line with blocking after service. Each time must be a
// row of a few exponential phases. The levels of the buffer are then solved by doubling.
bool has_repeating_levels(const Line& line);
double two_station_cost(const Line& line);
Result solve_two_stations(const Plant& plant, const Line& line, const Poll& poll);

}  // namespace tandemq::analytic
