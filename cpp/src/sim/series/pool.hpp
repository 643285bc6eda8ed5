#pragma once

#include <vector>

namespace tandemq::simulation {

// Puts a completion time among the sorted ones of the jobs in service, and takes out the earliest.
template <class Time>
Time exchange(std::vector<Time>& sorted, Time completion) {
  const Time earliest = min(sorted[0], completion);
  for (std::size_t j = 0; j + 1 < sorted.size(); ++j) {
    sorted[j] = min(sorted[j + 1], max(sorted[j], completion));
  }
  sorted.back() = max(sorted.back(), completion);
  return earliest;
}

}  // namespace tandemq::simulation
