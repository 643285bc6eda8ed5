#include "sim/setup/calendars.hpp"

#include <cmath>

#include "sim/setup/draws.hpp"

namespace tandemq::sim {

Timetable::Timetable(const Calendar& calendar, double ticks_per_unit)
    : period(std::max(whole(calendar.period * ticks_per_unit), 1.0)), before{0} {
  for (const auto& [from, to] : calendar.open) {
    const double start = whole(from * ticks_per_unit), end = whole(to * ticks_per_unit);
    if (start == end) continue;
    opens.push_back(start);
    closes.push_back(end);
    before.push_back(before.back() + (end - start));
  }
  if (opens.empty()) opens = {0}, closes = {1}, before = {0, 1};
}

Timetable::Interval Timetable::interval_from(double time) const {
  double periods = std::floor(time / period);
  std::size_t k = std::ranges::upper_bound(closes, time - periods * period) - closes.begin();
  if (k == closes.size()) k = 0, ++periods;
  return interval(periods, k);
}

double Timetable::open_time(double time) const {
  const Interval next = interval_from(time);
  return next.open_before + std::max(time - next.opens, 0.0);
}

double Timetable::time_of(double open_time) const {
  const double periods = std::ceil(open_time / before.back()) - 1;
  const double rest = open_time - periods * before.back();
  const std::size_t k =
      std::lower_bound(before.begin() + 1, before.end() - 1, rest) - before.begin() - 1;
  return periods * period + opens[k] + (rest - before[k]);
}

OpenClock::OpenClock(const Timetable& table, double phase) : table_(&table) {
  phase = std::fmod(phase, table.period);
  if (phase < 0) phase += table.period;
  const std::size_t opened = std::ranges::upper_bound(table.opens, phase) - table.opens.begin();
  period_start_ = opened > 0 ? -phase : -phase - table.period;
  enter((opened > 0 ? opened : table.opens.size()) - 1);
  closed_ = std::min(closes_, 0.0);
}

void OpenClock::enter(std::size_t interval) {
  closes_ = period_start_ + table_->closes[interval];
  next_ = interval + 1;
  if (next_ == table_->opens.size()) {
    next_ = 0;
    period_start_ += table_->period;
  }
  opens_ = period_start_ + table_->opens[next_];
}

void OpenClock::open() {
  closed_ += opens_ - closes_;
  enter(next_);
}

double OpenClock::after_closing(double now, double work) const {
  const double rest = work - std::max(closes_ - now, 0.0);
  if (rest <= 0) return now;
  if (rest == kNever) return kNever;
  return std::max(now, period_start_ + table_->time_of(table_->before[next_] + rest));
}

void OpenClock::shift(double now) {
  closes_ -= now;
  opens_ -= now;
  period_start_ -= now;
  closed_ = std::min(closes_, 0.0);
}

}  // namespace tandemq::sim
