// What a gain in throughput is worth in a year.
#pragma once

#include "planning/objective.hpp"

namespace tandemq::planning::investment {

struct Terms {
  double margin = 0, holding_cost = 0;  // the latter for a year
  std::optional<double> hours_per_year = {};
  double demand = INFINITY, write_off_years = 5;
};

struct Earnings {
  double profit, error, payback;  // the last in years
};

struct Accounts : Terms {
  // Fills in the hours. Throws an `Error` for a plant whose capacity has no yearly worth.
  Accounts(const Plant& plant, const Terms& terms);

  Money yearly() const { return {margin * year, holding_cost, demand}; }

  // Of a gain on top of the throughput `before`. The cost includes one year's `yearly_cost`.
  Earnings of(double before, statistics::Difference gain, statistics::Difference more_wip,
              double cost, double yearly_cost) const;

  double year = 0;  // the elapsed time, in the plant's unit, in which a year's work is done
  std::vector<std::string> warnings;
};

}  // namespace tandemq::planning::investment
