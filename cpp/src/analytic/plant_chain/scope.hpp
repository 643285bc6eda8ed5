// Which plants have a chain that can be built, and about how large it is.
#pragma once

#include "analytic/exact/refusal.hpp"
#include "analytic/plant_chain/net.hpp"

namespace tandemq::plant_chain {

// Of a time that has no place in a chain, or of features that it models only apart.
std::optional<Refusal> refusal(const Net& net);

// An unlimited link that no carriers or cards bound, or kNoIndex. Its jobs may still be bounded.
int open_ended_link(const Net& net);

// Mostly within a factor of ten. It counts a few places for an open-ended link.
double estimated_states(const Net& net);

}  // namespace tandemq::plant_chain
