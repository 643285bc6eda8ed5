// The queueing systems of Krivulin (1994) on given times. Station n's k-th service takes
// service(k, n).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "tandemq/line.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::maxplus {

// A view of the caller's memory, with a row per job and a column per station.
template <class T>
struct Table {
  T* values = nullptr;
  std::ptrdiff_t row_step = 0, column_step = 0;
  T& operator()(std::int64_t row, std::int64_t column) const {
    return values[row * row_step + column * column_step];
  }
};

// Each has times, and if derivatives are wanted their slopes along one direction. At a tie the
// slope is that on the side to which the direction points.
template <class T>
struct Sloped {
  Table<T> time, slope;
};

struct Input {
  std::int64_t jobs = 0;
  Sloped<const double> service;
  Sloped<const double> arrivals;          // one column; absent if the first station is saturated
  Table<const std::int64_t> routing;      // of a network: the next station, or -1 to leave
  std::span<const std::int64_t> buffer;   // places in front of each station, or kUnlimited
  std::span<const std::int64_t> initial;  // jobs at each station at time 0, if it is closed
  int servers = 1;
  bool block_before_service = false;
};

// Events that never happen are left as they were.
struct Events {
  Sloped<double> arrival, start, completion, departure;
  Sloped<double> blocked;  // how long the job held its server without being served
};

enum class System { kOpenTandem, kClosedTandem, kMultiServer, kNetwork };

// Returns the stations that block one another in a circle, or nothing.
std::vector<int> run(System system, const Input& input, const Events& events,
                     const Poll& poll = never_stop);

}  // namespace tandemq::maxplus
