// Amounts, rates and limits as the messages of a buffer search write them.
#pragma once

#include "planning/objective.hpp"
#include "planning/wording.hpp"

namespace tandemq::planning::buffers {

inline std::string amount_text(double value) {
  return value == std::floor(value) && value < 1e10 ? grouped(value) : general(value, 10);
}

// As it is printed, and as `target_throughput` takes it.
inline std::string goal_text(double value, const Plant& plant) {
  const std::string& unit = plant.time_unit;
  const bool differs = unit == "s" || unit == "min";
  return rate_text(value, 0, plant) +
         (differs ? " (" + general(value, 4) + " per " + unit + ")" : "");
}

// For a result that breaks this limit, which is "max_wip" or "max_sojourn".
inline Error beyond_limit(const std::string& name, const Limits& limits, const Result& result) {
  const bool is_wip = name == "max_wip";
  const std::string least =
      is_wip ? "least WIP that was found is " + figure(result.wip)
             : "shortest lead time that was found is " +
                   with_error(result.sojourn, result.sojourn_error.value_or(0)) + " " +
                   (result.time_unit.empty() ? "time units" : result.time_unit);
  return invalid(name + " is " + shown(is_wip ? *limits.max_wip : *limits.max_sojourn) +
                 ", but the " + least + "; allow more");
}

}  // namespace tandemq::planning::buffers
