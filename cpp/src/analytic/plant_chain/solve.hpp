// The Markov chain of a plant, built by following every event from the empty start.
#pragma once

#include "analytic/exact/refusal.hpp"
#include "analytic/plant_chain/net.hpp"
#include "tandemq/poll.hpp"
#include "tandemq/result.hpp"

namespace tandemq::plant_chain {

// In nanoseconds, as `statistics::simulation_cost`.
double cost_per_state(const Net& net);
// With those of the second chain, where the sojourn time needs one.
double estimated_work_in_states(const Net& net);

// The plant must have passed `refusal`. The result has no `sojourn_error` if the sojourn time would
// take more than `max_states`, and its `sojourn` is then 0.
Result solve(const Net& net, std::int64_t max_states, const Poll& poll);

}  // namespace tandemq::plant_chain
