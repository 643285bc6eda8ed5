// What the runs of a forecast gave for one time or count, and how well they show its distribution.
#pragma once

#include <cmath>
#include <utility>
#include <vector>

namespace tandemq::planning {

// What events that cost a run `time` on average may add unseen, if all runs expect so many of them.
// They are missed with a chance of exp(-expected), and the spread of the runs understates them
// until they have been seen a few times.
inline double unseen_part(double time, double expected) {
  return 1.5 * time * std::exp(-expected / 4);
}

// Errors are 95% half-widths.
class Outcomes {
 public:
  // For quantiles and chances the values must rise. A run weighs 1, unless some were made to meet a
  // rare stop.
  void add(double value, double weight);
  double total() const { return below_.back(); }  // of the weights

  double mean() const;
  double deviation() const;
  double mean_error() const;
  double quantile(double share) const;
  double quantile_error(double share) const;  // from the order statistics around it
  double chance_within(double time) const;
  double chance_of_at_least(double jobs) const;
  Outcomes tardiness(double due) const;
  // Wilson's (1927) interval, which stays between 0 and 1.
  std::pair<double, double> interval_of(double chance) const;

  std::vector<double> values, weights;
  bool certain = false;  // nothing in the plant is random
  double unseen = 0;     // what events that no run is likely to have met could add to the mean

 private:
  // The runs of equal weight that would tell as much (Kish, 1965).
  double effective_runs() const { return total() * total() / squares_; }

  std::vector<double> below_{0};  // the weight before each run, and in all
  double squares_ = 0;
};

}  // namespace tandemq::planning
