// The work of a book by station and period, by arithmetic: each order is loaded forward on mean
// times, and waits in no queue.
#pragma once

#include "planning/forecast.hpp"

namespace tandemq::planning {

// The tables have a row for each station, and a column for each period. They add up the times of a
// station's servers.
struct PeriodLoads {
  std::vector<std::string> stations;
  double period = 0;
  std::vector<double> starts;  // of the periods, from the start
  std::vector<double> work, run, setup, stops, open, load;
  std::optional<std::string> time_unit;
};

// Without a `period` it is a week.
PeriodLoads period_loads(const Plant& plant, const ForecastOptions& options,
                         std::optional<double> period, const Control& control = {});

template <class Visit>
void each_field(const PeriodLoads& found, Visit visit) {
  visit("stations", found.stations);
  visit("period", found.period);
  visit("starts", found.starts);
  visit("work", found.work);
  visit("run", found.run);
  visit("setup", found.setup);
  visit("stops", found.stops);
  visit("open", found.open);
  visit("load", found.load);
  visit("time_unit", found.time_unit);
}

}  // namespace tandemq::planning
