// Conveyors, and the levels on links at which stations halt, start again and catch up.
#pragma once

#include "tandemq/plant.hpp"

namespace tandemq {

// Throw an `Error` if the result is out of the range of a buffer or a transit time.
std::int64_t places_of(const Conveyor& conveyor);
double transit_of(const Conveyor& conveyor);

// Gives the link the places and the transit time of its conveyor, if it has one.
void follow_conveyor(Arc& arc);

// With a conveyor, the first changes its length, and so its transit time too, and rounds up to
// whole rows. The second changes its speed.
void set_places(Arc& arc, std::int64_t places);
void set_transit(Arc& arc, double transit);

// The jobs that one service of the link's target takes from it.
double needed_from(const Plant& plant, const Arc& arc);

// Whether the link's level halts its target, or its source, in a way that changes anything.
bool halts_target(const Plant& plant, const Arc& arc);
bool halts_source(const Plant& plant, const Arc& arc);

// Throws an `Error` for a level that has no meaning on this link, or that could lock the line.
void check_levels(const Plant& plant, const Arc& arc);

}  // namespace tandemq
