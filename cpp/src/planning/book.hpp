// A shop's orders, floor and schedule, from names to what the kernels take.
#pragma once

#include "planning/forecast.hpp"
#include "sim/setup/book.hpp"

namespace tandemq::planning {

// Throws an `Error` that names what does not fit the shop. Every order must have a name.
sim::Book book_of(const Plant& shop, const ForecastOptions& options);

// "3 orders on the floor, 1 of them in work, with 'Weld' down".
std::string floor_in_words(const Plant& shop, const sim::Book& book);

// The position of a step that is given by its name or position.
int step_of(const Route& route, const Place& step);

}  // namespace tandemq::planning
