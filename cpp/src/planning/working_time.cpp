#include "planning/working_time.hpp"

#include <algorithm>
#include <cmath>

namespace tandemq::planning {

WorkingTime::WorkingTime(const Calendar& calendar, double start)
    : calendar_(calendar), before_{0}, start_(std::fmod(start, calendar.period)) {
  for (const auto& [from, to] : calendar.open) before_.push_back(before_.back() + (to - from));
  before_start_ = since_zero(start_);
}

double WorkingTime::since_zero(double time) const {
  const double periods = std::floor(time / calendar_.period);
  const double phase = time - periods * calendar_.period;
  const auto& open = calendar_.open;
  const auto next = std::ranges::upper_bound(open, phase, {}, &std::pair<double, double>::second);
  const double begun = next == open.end() ? 0 : std::max(phase - next->first, 0.0);
  return periods * before_.back() + before_[next - open.begin()] + begun;
}

double WorkingTime::elapsed(double open) const {
  if (open <= 0) return 0;
  // A sum of constant times may round past the end of a shift.
  const double total = before_start_ + open, least = total - std::min(1e-11 * total, open / 2);
  const double periods = std::floor(least / before_.back()), whole = periods * before_.back();
  const auto after = std::upper_bound(before_.begin() + 1, before_.end() - 1, least - whole);
  const std::size_t k = after - before_.begin() - 1;
  const auto [from, to] = calendar_.open[k];
  return periods * calendar_.period + std::min(from + (total - whole - before_[k]), to) - start_;
}

}  // namespace tandemq::planning
