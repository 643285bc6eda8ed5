#include "planning/investment/accounts.hpp"

#include "model/plant_json.hpp"
#include "model/wording.hpp"
#include "planning/variants.hpp"

namespace tandemq::planning::investment {

Accounts::Accounts(const Plant& plant, const Terms& terms) : Terms(terms) {
  if (plant.time_unit.empty())
    throw invalid("a yearly profit needs a unit of time; give the line a time_unit");
  require_output_to_gain(plant);
  double open_share = 1;
  if (const int own = plant.nodes.back().calendar; own != kNoIndex) {
    double open = 0;
    for (const auto& [from, to] : plant.calendars[own].open) open += to - from;
    open_share = open / plant.calendars[own].period;
  } else if (!hours_per_year) {
    warnings.push_back(
        "The line has no calendar, so the profit is that of 8,760 working hours a year. Give the "
        "hours per year if they are fewer.");
  }
  hours_per_year = hours_per_year.value_or(open_share * 365 * 24);
  year = *hours_per_year / open_share * 3600 / seconds_in(plant.time_unit);
}

Earnings Accounts::of(double before, statistics::Difference gain, statistics::Difference more_wip,
                      double cost, double yearly_cost) const {
  const auto sales = [&](double from, double to) {
    return margin * year * (std::min(to, demand) - std::min(from, demand));
  };
  // A stock that grows for ever has no price.
  const double holding = std::isfinite(more_wip.value) ? holding_cost * more_wip.value : 0;
  const double after = before + gain.value, once = std::max(cost - yearly_cost, 0.0);
  const double profit = sales(before, after) - holding - yearly_cost;
  return {profit, sales(after - gain.error, after) + holding_cost * more_wip.error,
          profit > 0               ? once / profit
          : once > 0 || profit < 0 ? double(INFINITY)
                                   : 0};
}

}  // namespace tandemq::planning::investment
