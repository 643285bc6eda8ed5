// From a schedule as people give it, and the orders in work, to each server's sequence.
#pragma once

#include "planning/forecast.hpp"
#include "sim/setup/book.hpp"

namespace tandemq::planning {

// Fills `book.plan`. `in_work_at` has each order's station, if one is given. Throws an `Error` that
// names an operation which is missing, doubled or misplaced, or those of a cycle.
void add_plan(const Plant& shop, const ForecastOptions& options, std::span<const int> in_work_at,
              sim::Book& book);

}  // namespace tandemq::planning
