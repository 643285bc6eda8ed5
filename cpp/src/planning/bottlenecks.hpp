// Where an improvement gains the most. The fields are those of the Python classes.
#pragma once

#include "model/result_fields.hpp"
#include "planning/accumulation.hpp"
#include "planning/levers.hpp"
#include "statistics/paired.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::planning {

struct BottleneckOptions {
  LeverSizes sizes = {};
  std::optional<double> tolerance = {};
  std::uint64_t seed = 1;
  int threads = 1;
  std::string objective = {};  // in which gains count; see `objective_of`
};

struct Gain {
  std::string station;
  Lever lever;
  double gain, error;
  int rank;
  bool tied;
};

struct Bottlenecks {
  std::vector<std::string> bottleneck;
  std::array<std::vector<Gain>, kKindNames.size()> kinds;
  std::vector<Gain> levers;
  std::vector<Accumulation> conveyors;
  LeverSizes sizes;
  std::string objective;  // "load" for a shop that cannot keep up, which has no result
  double value = 0;
  std::vector<std::pair<std::string, double>> overloads;
  std::optional<Result> result;
  bool converged = true;
  std::vector<std::string> warnings;
};

Bottlenecks bottlenecks(const Plant& plant, const BottleneckOptions& options,
                        const Control& control);

template <class Visit>
void each_field(const Gain& gain, Visit visit) {
  visit("station", gain.station);
  visit("position", gain.lever.node);
  visit("gain", gain.gain);
  visit("error", gain.error);
  visit("rank", gain.rank);
  visit("tied", gain.tied);
  visit("kind", std::string(kKindNames[gain.lever.kind]));
  visit("action", gain.lever.action);
  visit("path", gain.lever.path);
  visit("scale", gain.lever.scale);
  visit("add", gain.lever.add);
  visit("rule", gain.lever.rule);
}

template <class Visit>
void each_field(const Bottlenecks& found, Visit visit) {
  visit("bottleneck", found.bottleneck);
  for (std::size_t k = 0; k < kKindNames.size(); ++k) visit(kKindNames[k], found.kinds[k]);
  visit("levers", found.levers);
  visit("conveyors", found.conveyors);
  visit("cycle_cut", found.sizes.cycle_cut);
  visit("repair_cut", found.sizes.repair_cut);
  visit("changeover_cut", found.sizes.changeover_cut);
  visit("scrap_cut", found.sizes.scrap_cut);
  visit("objective", found.objective);
  visit("value", found.value);
  visit("overloads", found.overloads);
  visit("result", found.result);
  visit("converged", found.converged);
  visit("warnings", found.warnings);
}

}  // namespace tandemq::planning
