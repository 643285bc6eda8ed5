// How long a stop each conveyor keeps from the slowest station, by arithmetic.
#pragma once

#include <string>
#include <vector>

#include "tandemq/plant.hpp"

namespace tandemq::planning {

// The fields are those of the Python class.
struct Accumulation {
  std::string link;
  std::string station;  // at its far end from the slowest one; these are its stops
  double absorbs, absorbs_at_least, recovery;
};

// For each limited link of jobs that has a transit time or a level.
std::vector<Accumulation> accumulations(const Plant& plant);

template <class Visit>
void each_field(const Accumulation& own, Visit visit) {
  visit("link", own.link);
  visit("station", own.station);
  visit("absorbs", own.absorbs);
  visit("absorbs_at_least", own.absorbs_at_least);
  visit("recovery", own.recovery);
}

}  // namespace tandemq::planning
