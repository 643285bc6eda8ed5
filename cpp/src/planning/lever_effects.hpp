// What each lever gains. Levers are solved exactly where that is cheap. The others are simulated on
// common random numbers in rounds, and only those whose gain is still too vague run again.
#pragma once

#include "planning/levers.hpp"
#include "planning/variants.hpp"

namespace tandemq::planning {

struct Effect {
  // Until the lever is measured, the error covers all that it could gain.
  double gain = 0, error = 0;
  bool measured = false;
  std::string failure;  // why the changed plant has no throughput, if it has none
  // If simulated: the round, and what two levers of one round need for a paired difference.
  int round = kNoIndex;
  statistics::Measurement run;
  bool in_group = false;  // measured only together with others of its kind
};

// How much more the first gains than the second.
statistics::Difference lead(const Effect& first, const Effect& second, statistics::Figure figure);

struct EffectOptions {
  std::optional<double> tolerance;
  std::uint64_t seed;
  int threads;
  statistics::Figure figure;  // in which gains count
};

struct Effects {
  Result base;
  std::vector<Effect> of;              // each lever
  std::vector<std::string> shortfall;  // says so, if the errors are not what was asked for
};

Effects effects_of(const Plant& plant, const std::vector<Lever>& levers,
                   const EffectOptions& options, const Watch& watch);

}  // namespace tandemq::planning
