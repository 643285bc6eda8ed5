#include "statistics/run_totals.hpp"

#include <algorithm>
#include <cstring>

#include "math/dense/simd.hpp"

namespace tandemq::statistics {

RunTotals run_totals(std::span<const double> times, std::span<const double> due) {
  Doubles last{}, lateness{}, late{};
  const auto add = [&](std::size_t first, std::size_t count) {
    Doubles time{}, own_due{};
    std::memcpy(&time, &times[first], count * sizeof(double));
    std::memcpy(&own_due, &due[first], count * sizeof(double));
    last = time > last ? time : last;
    lateness += is_late(time, own_due) ? time - own_due : Doubles{};
    late += is_late(time, own_due) ? Doubles{} + 1 : Doubles{};
  };
  std::size_t first = 0;
  for (; first + kDoubles <= times.size(); first += kDoubles) add(first, kDoubles);
  if (first < times.size()) add(first, times.size() - first);
  RunTotals all;
  for (int k = 0; k < kDoubles; ++k)
    all = {std::max(all.last, last[k]), all.lateness + lateness[k], all.late_orders + late[k]};
  return all;
}

}  // namespace tandemq::statistics
