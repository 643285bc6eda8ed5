// Calendars in a recursion. Most steps lie within one open interval, the station's window, and only
// a lane that leaves it looks at the calendar.
#pragma once

#include "sim/recursion/steps.hpp"

namespace tandemq::sim::recursion {

template <class T, bool kCuts>
inline T Steps<T, kCuts>::open_between(const Station<T>& station, T from, T to) const {
  if (station.plan->calendar == kNoIndex) return between(from, to);
  const unsigned outside = above(station.window.opens, from) | above(to, station.window.closes);
  if (const unsigned lanes = outside & above(to, from)) [[unlikely]]
    return open_across_windows(station, from, to, lanes);
  return between(from, to);
}

template <class T, bool kCuts>
[[gnu::noinline]] T Steps<T, kCuts>::open_across_windows(const Station<T>& station, T from, T to,
                                                         unsigned lanes) const {
  T open = between(from, to);
  each_lane(lanes & above(open, T{}), [&](int lane) {
    set_at(open, lane, open_between(station, lane, at(from, lane), at(to, lane)));
  });
  return open;
}

template <class T, bool kCuts>
double Steps<T, kCuts>::open_between(const Station<T>& station, int lane, double from,
                                     double to) const {
  if constexpr (kCuts) from = min(from, at(until_, lane)), to = min(to, at(until_, lane));
  const int c = station.plan->calendar;
  if (c == kNoIndex) return to - from;
  const double phase = at(state_.phases[c], lane);
  return blueprint_.timetables[c].open_time(to + phase) -
         blueprint_.timetables[c].open_time(from + phase);
}

template <class T, bool kCuts>
double Steps<T, kCuts>::after(const Station<T>& station, int lane, double time,
                              double length) const {
  const int c = station.plan->calendar;
  if (c == kNoIndex || length == 0) return time + length;
  const Timetable& table = blueprint_.timetables[c];
  const double phase = at(state_.phases[c], lane);
  return table.time_of(table.open_time(time + phase) + length) - phase;
}

// Moves the window to the first open time from `time` on, and returns that.
template <class T, bool kCuts>
double Steps<T, kCuts>::enter_window(Station<T>& station, int lane, double time) const {
  const int c = station.plan->calendar;
  const double phase = at(state_.phases[c], lane);
  const Timetable::Interval interval = blueprint_.timetables[c].interval_from(time + phase);
  at(station.window.opens, lane) = interval.opens - phase;
  at(station.window.closes, lane) = interval.closes - phase;
  at(station.window.closed, lane) = interval.opens - phase - interval.open_before;
  return max(time, interval.opens - phase);
}

template <class T, bool kCuts>
[[gnu::noinline]] T Steps<T, kCuts>::at_open_time(Station<T>& station, T time,
                                                  unsigned lanes) const {
  each_lane(lanes, [&](int lane) { at(time, lane) = enter_window(station, lane, at(time, lane)); });
  return time;
}

template <class T, bool kCuts>
[[gnu::noinline]] T Steps<T, kCuts>::after_closing(Station<T>& station, T start, T length,
                                                   unsigned lanes) const {
  T end = start + length;
  each_lane(lanes, [&](int lane) {
    at(end, lane) = after(station, lane, at(start, lane), at(length, lane));
    enter_window(station, lane, at(end, lane));
  });
  return end;
}

}  // namespace tandemq::sim::recursion
