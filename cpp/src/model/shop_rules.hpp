// The rules of a shop that tie its routes to its stations.
#pragma once

#include "tandemq/plant.hpp"

namespace tandemq {

// Refuses what has no meaning in a shop, and in any other plant what only a shop can have.
void check_shop(const Plant& plant);

// Throws an `Error` unless lots are released, by arrivals or by a WIP limit.
void require_supply(const Plant& shop);

// The pieces that a step's times are multiplied by.
inline double pieces_of(const Route& route, const Step& step) {
  return step.per_lot ? 1 : route.lot;
}

inline int least_batch(const Node& node) {
  return node.min_batch > 0 ? node.min_batch : node.batch;
}

// Whether a step may need a set-up at this station, and so changes what its server is set up for.
inline bool sets_up(const Node& node, const Step& step) {
  return step.setup || (step.family != kNoIndex && (node.changeover || !node.changeovers.empty()));
}

}  // namespace tandemq
