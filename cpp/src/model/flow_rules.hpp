#pragma once

#include "tandemq/plant.hpp"

namespace tandemq {

// The part of `validate` that follows the jobs: joins and splits, a way in and a way out for every
// station, balanced carrier loops, and room to gather what a station needs for one service.
void check_flow(const Plant& plant);

}  // namespace tandemq
