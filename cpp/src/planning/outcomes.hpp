// What the runs of a forecast gave for one time or count, and how well they show its distribution.
#pragma once

#include <span>
#include <utility>
#include <vector>

namespace tandemq::planning {

struct Outcomes {
  std::vector<double> values;  // rising
  bool certain = false;        // nothing in the plant is random
};

// Errors are 95% half-widths.
struct OutcomeView {
  std::span<const double> values;
  bool certain;

  double mean() const;
  double deviation() const;
  double mean_error() const;
  double quantile(double share) const;
  double quantile_error(double share) const;  // from the order statistics around it
  double chance_within(double time) const;
  double chance_of_at_least(double jobs) const;
  // Wilson's (1927) interval, which stays between 0 and 1.
  std::pair<double, double> interval_of(double chance) const;
};

}  // namespace tandemq::planning
