// The figure by which changes to a plant are judged.
#pragma once

#include <array>

#include "statistics/paired.hpp"

namespace tandemq::planning {

using statistics::Figure;

// In the order of `Figure`.
inline constexpr std::array kObjectiveNames{"throughput", "sojourn", "tardiness", "on_time"};

// Without a name it is the lead time of a shop with arrivals, and else the throughput. Throws an
// `Error` if the name is unknown, or if the plant has no such figure to improve.
Figure objective_of(const Plant& plant, const std::string& name);

bool has_due_times(const Plant& plant);

// Lateness is a mean over all pieces, of which those without a due time are on time.
double value_of(const Result& result, Figure figure);

// What errors are set against, since lateness itself may be 0.
double scale_of(const Result& result, Figure figure);

// The difference with the sign of a gain: more throughput or pieces on time, or less time.
statistics::Difference gain_of(const statistics::Measurement& variant,
                               const statistics::Measurement& base, Figure figure);

}  // namespace tandemq::planning
