// What one run of a book gives over all its orders.
#pragma once

#include <span>

namespace tandemq::statistics {

// A sum of constant times may round upward.
template <class Time>
auto is_late(Time time, Time due) {
  return time > due + 1e-12 * time;
}

struct RunTotals {
  double last = 0;      // completion
  double lateness = 0;  // the sum of the times by which orders are late
  double late_orders = 0;
};

// A due time may be infinite.
RunTotals run_totals(std::span<const double> times, std::span<const double> due);

}  // namespace tandemq::statistics
