// Two forecasts on common random numbers, and from them a date for a new order.
#pragma once

#include "planning/forecast.hpp"

namespace tandemq::planning {

// The runs of a forecast of orders.
struct BookTimes {
  std::vector<std::string> names;
  std::vector<double> due;        // infinite where there is none
  std::span<const double> times;  // a row for each run
  bool certain = false;
};

// Each figure is a mean over the runs, in one book less that in another. Errors are 95%
// half-widths.
struct OrderDifference {
  std::string name;
  double delay, delay_error;
  double chance, chance_error;  // of being on time
};

struct BookDifference {
  double completion, completion_error;  // of the last order
  double lateness, lateness_error, late_orders, late_orders_error;
  std::vector<OrderDifference> orders;  // those that both have, as the base lists them
};

BookTimes times_of(const Forecast& found);

// Over the runs that both have.
BookDifference difference(const BookTimes& base, const BookTimes& other);

struct Quote {
  double time, time_error;  // by which the new order is done with the confidence
  Forecast with;
  std::optional<Forecast> without;  // unless it is the only order
  BookDifference cost;              // to the other orders
};

// The options must have `last_is_new`.
Quote quote(const Plant& plant, ForecastOptions options, double confidence,
            const Control& control = {});

template <class Visit>
void each_field(const OrderDifference& own, Visit visit) {
  visit("name", own.name);
  visit("delay", own.delay);
  visit("delay_error", own.delay_error);
  visit("chance", own.chance);
  visit("chance_error", own.chance_error);
}

template <class Visit>
void each_field(const BookDifference& own, Visit visit) {
  visit("completion", own.completion);
  visit("completion_error", own.completion_error);
  visit("lateness", own.lateness);
  visit("lateness_error", own.lateness_error);
  visit("late_orders", own.late_orders);
  visit("late_orders_error", own.late_orders_error);
  visit("orders", own.orders);
}

}  // namespace tandemq::planning
