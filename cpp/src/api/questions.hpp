// The options of the calls that plan and decide. Each reader refuses the keys that are left.
#pragma once

#include "api/members.hpp"
#include "planning/bottlenecks.hpp"
#include "planning/compare.hpp"
#include "planning/forecast.hpp"
#include "planning/gradient.hpp"

namespace tandemq::host {

planning::CompareOptions read_compare(Members& options);
planning::BottleneckOptions read_bottlenecks(Members& options);
planning::GradientOptions read_gradient(Members& options);
planning::ForecastOptions read_forecast(Members& options, const Plant& plant);

// The book with the new order at its end, and the confidence.
std::pair<planning::ForecastOptions, double> read_quote(Members& given, const Plant& plant);
// The book, and the length of a period.
std::pair<planning::ForecastOptions, std::optional<double>> read_period_loads(Members& given,
                                                                              const Plant& plant);

}  // namespace tandemq::host
