// Figures with their errors, as the messages of the searches write them.
#pragma once

#include "model/wording.hpp"

namespace tandemq::planning {

inline std::string with_error(double value, double error) {
  return figure(value) + (error > 0 ? " +/- " + figure(error, 2) : "");
}

inline std::string rate_text(double value, double error, const std::string& unit) {
  const double factor = unit == "s" ? 3600 : unit == "min" ? 60 : 1;
  const char* per = unit.empty() ? "time unit" : unit == "d" ? "day" : "hour";
  return with_error(factor * value, factor * error) + " jobs per " + per;
}

}  // namespace tandemq::planning
