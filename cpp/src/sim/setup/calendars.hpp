// Calendars in ticks, and the open time that a station's clocks count.
#pragma once

#include <algorithm>
#include <vector>

#include "sim/setup/timers.hpp"
#include "tandemq/plant.hpp"

namespace tandemq::sim {

struct Timetable {
  Timetable(const Calendar& calendar, double ticks_per_unit);

  struct Interval {
    double opens, closes, open_before;
  };
  // The open interval that holds this time, or else the next one. Times count from a period's
  // start.
  Interval interval_from(double time) const;
  Interval interval(double periods, std::size_t k) const {
    return {periods * period + opens[k], periods * period + closes[k],
            periods * before.back() + before[k]};
  }
  double open_time(double time) const;     // up to then
  double time_of(double open_time) const;  // the first at which so much has passed
  double last_time_of(double open_time) const { return time_of(open_time + 1) - 1; }

  double period;
  std::vector<double> opens, closes;
  std::vector<double> before;  // the open time of a period before each interval, and in all
};

// Follows a timetable through one replication. Without one it is always open.
class OpenClock {
 public:
  OpenClock() = default;
  // Time 0 lies `phase` after the start of a period, and the open time is 0 then.
  OpenClock(const Timetable& table, double phase);

  bool is_open(double now) const { return now < closes_; }
  double open_time(double now) const { return std::min(now, closes_) - closed_; }
  double closes() const { return closes_; }

  // The first moment by which `work` more open time has passed.
  double after(double now, double work) const {
    return now + work <= closes_ ? now + work : after_closing(now, work);
  }

  // `open` must be called at each `next_opening`.
  double next_opening() const { return opens_; }
  void open();

  // Makes `now` the new time 0, of open time too.
  void shift(double now);

 private:
  double after_closing(double now, double work) const;
  void enter(std::size_t interval);

  double closes_ = kNever;  // of the last interval that has opened
  double closed_ = 0;       // the closed time before that interval
  double opens_ = kNever;
  const Timetable* table_ = nullptr;
  std::size_t next_ = 0;
  double period_start_ = 0;  // of the period that holds the next interval
};

}  // namespace tandemq::sim
