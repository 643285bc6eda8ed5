// Figures with their errors, as the messages of the searches write them.
#pragma once

#include "model/plant_json.hpp"
#include "model/wording.hpp"

namespace tandemq::planning {

inline std::string with_error(double value, double error) {
  return figure(value) + (error > 0 ? " +/- " + figure(error, 2) : "");
}

// Under a calendar it is per week, since an hour would be read as a working hour.
inline std::string rate_text(double value, double error, const Plant& plant) {
  const std::string& unit = plant.time_unit;
  if (!unit.empty() && !plant.calendars.empty()) {
    const double week = 7 * 86400 / seconds_in(unit);
    return with_error(week * value, week * error) + " jobs per week";
  }
  const double factor = unit == "s" ? 3600 : unit == "min" ? 60 : 1;
  const char* per = unit.empty() ? "time unit" : unit == "d" ? "day" : "hour";
  return with_error(factor * value, factor * error) + " jobs per " + per;
}

}  // namespace tandemq::planning
