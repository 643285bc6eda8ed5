// The state and the orders of a forecast, from names to the indices that the kernels take.
#pragma once

#include "network/forecast.hpp"
#include "planning/forecast.hpp"

namespace tandemq::planning {

// Throws an `Error` that names what does not fit the plant.
network::Outlook outlook_of(const Plant& plant, const ForecastOptions& options);

// "empty, with every station up" or "12 jobs in the buffers, with 'Weld' down".
std::string state_in_words(const Plant& plant, const network::Outlook& outlook, bool steady);

}  // namespace tandemq::planning
