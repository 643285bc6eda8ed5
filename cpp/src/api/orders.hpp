// Orders and schedules from JSON: as lists of objects, or as an object of columns.
#pragma once

#include "api/members.hpp"
#include "planning/forecast.hpp"

namespace tandemq::host {

inline const Range kMoment{-1e15, 1e15, "a time from the start, negative if it has passed"};

planning::ForecastOptions::Order read_order(const Json& given, const Plant& plant);
std::vector<planning::ForecastOptions::Order> read_orders(const Json& given, const Plant& plant);

std::vector<planning::ForecastOptions::Planned> read_schedule(
    const Json& given, const Plant& plant,
    std::span<const planning::ForecastOptions::Order> orders);

}  // namespace tandemq::host
