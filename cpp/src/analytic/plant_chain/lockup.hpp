#pragma once

#include "analytic/plant_chain/net.hpp"
#include "analytic/plant_chain/state.hpp"
#include "tandemq/error.hpp"

namespace tandemq::plant_chain {

// Names the ring of stations that wait for one another in `state`. `stuck` tells the stations that
// never finish a job again, and `first` is one of them.
Error lock_up(const Net& net, const State& state, const std::vector<bool>& stuck, int first);

}  // namespace tandemq::plant_chain
