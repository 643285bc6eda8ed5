// The ways to find derivatives.
#pragma once

#include "planning/gradient.hpp"
#include "planning/objective.hpp"

namespace tandemq::planning {

// One number of a plant. Where a station has several cycle times or changeovers, all move by the
// same amount. In a shop they keep their ratios, and the number is their mean for a lot.
struct Knob {
  By by;
  int node, stop = kNoIndex;
  // What a step is a share of: the time, the shortest of several, or the share that is not scrap.
  double size = 1;
  double reach = 1;  // the share of the usual step that leaves a busy shop far from overload
};

struct Slope {
  double value = 0, error = 0;
};

struct Slopes {
  std::vector<Slope> of;  // each knob
  Slope throughput;
  std::string method;
  std::int64_t jobs = 0;
  double excess = 0;  // how many times too large the errors are, or too few the jobs
  std::vector<std::string> warnings = {};
  std::optional<Slope> objective = {};  // its value; by default the throughput
};

// Without a tolerance the runs aim at this one, as far as this much nominal work reaches.
inline constexpr double kSlopeTolerance = 0.02, kSlopeNanoseconds = 6e8,
                        kShopSlopeNanoseconds = 2e9;

// How many times too large the errors are. Each is judged as an elasticity, against the largest of
// its kind.
double excess_of(const std::vector<Knob>& knobs, const std::vector<Slope>& slopes, double scale,
                 const GradientOptions& options);

// By small steps of an exact method, if that is affordable.
std::optional<Slopes> exact_slopes(const Plant& plant, const std::vector<Knob>& knobs,
                                   const GradientOptions& options, const Watch& watch);

// By each station's mean time, from the critical path of one run, if the plant has one.
std::optional<Slopes> path_slopes(const Plant& plant, const GradientOptions& options,
                                  const Watch& watch);

// By larger steps on common random numbers, for any plant.
Slopes paired_slopes(const Plant& plant, const std::vector<Knob>& knobs,
                     const GradientOptions& options, const Watch& watch);

}  // namespace tandemq::planning
