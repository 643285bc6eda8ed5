#include "network/calendars.hpp"

#include <cmath>

#include "network/draws.hpp"

namespace tandemq::network {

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
  const std::vector<double>& before = table_->before;
  double goal = before[next_] + rest, start = period_start_;
  if (goal > before.back()) {
    const double part = std::fmod(goal, before.back()), within = part > 0 ? part : before.back();
    start += whole((goal - within) / before.back()) * table_->period;
    goal = within;
  }
  const std::size_t interval = std::ranges::lower_bound(before, goal) - before.begin() - 1;
  return std::max(now, start + table_->opens[interval] + (goal - before[interval]));
}

void OpenClock::shift(double now) {
  closes_ -= now;
  opens_ -= now;
  period_start_ -= now;
  closed_ = std::min(closes_, 0.0);
}

}  // namespace tandemq::network
