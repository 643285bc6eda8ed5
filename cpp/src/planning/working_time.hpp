// From elapsed time to the open time of a calendar, and back. Both count from a start.
#pragma once

#include "tandemq/plant.hpp"

namespace tandemq::planning {

class WorkingTime {
 public:
  // Keeps a reference to the calendar.
  WorkingTime(const Calendar& calendar, double start);

  double within(double elapsed) const { return since_zero(start_ + elapsed) - before_start_; }
  // The first moment by which this much has passed: work that ends with a shift ends on that day.
  double elapsed(double open) const;

 private:
  double since_zero(double time) const;

  const Calendar& calendar_;
  std::vector<double> before_;  // the open time of a period before each interval, and in all
  double start_, before_start_;
};

}  // namespace tandemq::planning
