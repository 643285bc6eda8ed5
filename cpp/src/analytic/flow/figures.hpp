// What any decomposition finds, and the result that follows from it.
#pragma once

#include <vector>

#include "tandemq/plant.hpp"
#include "tandemq/result.hpp"

namespace tandemq::flow {

struct Figures {
  double throughput = 0;
  std::vector<double> starved = {};  // each station's share of the time
  std::vector<double> level = {};    // of each link
  IterationRecord iteration = {};
};

// A vast buffer stands in for an unlimited one that does not grow.
double places_of(const Arc& arc);

// The share of the time in which a station neither works nor is down.
double idle_share(const Node& node, double throughput);

Result result_of(const Plant& plant, const Figures& figures, double max_residual);

}  // namespace tandemq::flow
