// The state and the orders of a forecast, from names to the indices that the kernels take.
#pragma once

#include "planning/forecast.hpp"
#include "sim/forecast.hpp"

namespace tandemq::planning {

// Throws an `Error` that names what does not fit the plant.
sim::Outlook outlook_of(const Plant& plant, const ForecastOptions& options);

std::vector<sim::Outlook::Down> servers_down(const Plant& plant, const ForecastOptions& options);

// ", with every station up" or ", with 'Weld' down".
std::string down_in_words(const Plant& plant, std::span<const int> nodes);

// "empty, with every station up" or "12 jobs in the buffers, with 'Weld' down".
std::string state_in_words(const Plant& plant, const sim::Outlook& outlook, bool steady);

}  // namespace tandemq::planning
