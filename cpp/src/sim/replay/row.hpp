// A time for each run of a block, and calendars applied to all of them at once.
#pragma once

#include "math/random/lanes.hpp"
#include "sim/setup/order_draws.hpp"

namespace tandemq::sim::replay {

class Row {
 public:
  static constexpr int kVectors = kBlockRuns / kDoubles;

  Row() = default;
  explicit Row(double time) {
    for (Doubles& each : values) each = time - Doubles{};
  }

  // GCC would copy it by a string instruction, which takes three times as long.
  Row(const Row& other) { *this = other; }
  Row& operator=(const Row& other) {
#pragma GCC unroll 32
    for (int k = 0; k < kVectors; ++k) values[k] = other.values[k] + 0;
    return *this;
  }

  double& operator[](int run) { return reinterpret_cast<double*>(values)[run]; }
  double operator[](int run) const { return reinterpret_cast<const double*>(values)[run]; }

  // Sets each vector to `change(its own, those of the others...)`.
  template <class Change, class... Rows>
  void update(Change change, const Rows&... others) {
    for (int k = 0; k < kVectors; ++k) values[k] = change(values[k], others.values[k]...);
  }
  void add(const Row& other) { update(std::plus(), other); }
  void add(double time) {
    update([time](Doubles own) { return own + time; });
  }
  void raise_to(const Row& other) {
    update([](Doubles own, Doubles floor) { return max(own, floor); }, other);
  }

  // In whole ticks.
  void set_times(double mean, const BlockDraws& draws) {
    constexpr double kRounder = 0x1p52;
    for (int k = 0; k < kBlockRuns / kLanes; ++k) {
      const Times drawn(reinterpret_cast<const Floats*>(draws.data())[k]);
      const Times times = mean * drawn + Times(kRounder) - Times(kRounder);
      values[2 * k] = times.low, values[2 * k + 1] = times.high;
    }
  }

  // A bit for each run in which it is above `other`.
  std::uint64_t above(const Row& other) const {
    std::uint64_t runs = 0;
    for (int k = 0; k < kVectors; k += 2) {
      const Times own(values[k], values[k + 1]), theirs(other.values[k], other.values[k + 1]);
      runs |= std::uint64_t(lane_bits(own > theirs)) << k * kDoubles;
    }
    return runs;
  }

  std::pair<double, double> range() const {
    Doubles low = values[0], high = low;
    for (const Doubles& each : values) low = min(low, each), high = max(high, each);
    std::pair<double, double> found(kNever, -kNever);
    for (int k = 0; k < kDoubles; ++k)
      found = {std::min(found.first, low[k]), std::max(found.second, high[k])};
    return found;
  }

  // Of `term(each vector, those of the others...)`.
  template <class Term, class... Rows>
  double sum(Term term, const Rows&... others) const {
    Doubles parts[4]{};  // which the processor can add at once
    for (int k = 0; k < kVectors; ++k) parts[k % 4] += term(values[k], others.values[k]...);
    const Doubles sums = parts[0] + parts[1] + (parts[2] + parts[3]);
    double total = 0;
    for (int k = 0; k < kDoubles; ++k) total += sums[k];
    return total;
  }

  Doubles values[kVectors];
};

template <class Visit>
void each_run(std::uint64_t runs, Visit visit) {
  for (; runs; runs &= runs - 1) visit(std::countr_zero(runs));
}

// Between elapsed time and the open time of a calendar. The runs of a block lie within a few shifts
// of one another, so it pays to take all of them through each of those shifts.
class RowClock {
 public:
  // Without a timetable it is always open.
  RowClock(const Timetable* table, double phase)
      : table_(table), phase_(table ? std::fmod(phase, table->period) : 0) {}

  double open_time(double time) const { return table_ ? table_->open_time(time + phase_) : time; }

  void to_open(Row& times) const {
    if (!table_) return;
    const auto [low, high] = times.range();
    Shifts shifts;
    if (!shifts.find(*table_, low + phase_,
                     [&](auto& own) { return own.closes >= high + phase_; })) {
      for (int run = 0; run < kBlockRuns; ++run) times[run] = open_time(times[run]);
      return;
    }
    times.update([&](Doubles time) {
      time += phase_;
      Doubles open = shifts.all[0].open_before - Doubles{};
      for (const Timetable::Interval& own : shifts.found())
        open += max(min(time, own.closes - Doubles{}) - own.opens, Doubles{});
      return open;
    });
  }

  // Where a closed time lies at that open time, `kLast` gives its end and not its beginning.
  template <bool kLast>
  void to_elapsed(Row& times) const {
    if (!table_) return;
    const auto [low, high] = times.range();
    const auto one = [&](double open) {
      return kLast ? table_->last_time_of(open) : table_->time_of(open);
    };
    const auto is_last = [&](auto& own) { return own.open_before + own.closes - own.opens > high; };
    Shifts shifts;
    if (!shifts.find(*table_, one(low) - 1, is_last)) {
      for (int run = 0; run < kBlockRuns; ++run) times[run] = one(times[run]) - phase_;
      return;
    }
    times.update([&](Doubles open) {
      Doubles closed = shifts.all[0].opens - shifts.all[0].open_before - Doubles{};
      for (const Timetable::Interval& own : shifts.found().subspan(1)) {
        const auto reached = kLast ? open >= own.open_before : open > own.open_before;
        closed = reached ? own.opens - own.open_before - Doubles{} : closed;
      }
      return open + closed - phase_;
    });
  }

 private:
  struct Shifts {
    // False if there are too many.
    template <class IsLast>
    bool find(const Timetable& table, double from, IsLast is_last) {
      double periods = std::floor(from / table.period);
      std::size_t k = std::ranges::upper_bound(table.closes, from - periods * table.period) -
                      table.closes.begin();
      for (count = 0; count < all.size(); ++k) {
        if (k == table.closes.size()) k = 0, ++periods;
        all[count] = table.interval(periods, k);
        if (is_last(all[count++])) return true;
      }
      return false;
    }
    std::span<const Timetable::Interval> found() const { return {all.data(), count}; }

    std::array<Timetable::Interval, 96> all;
    std::size_t count;
  };

  const Timetable* table_;
  double phase_;
};

}  // namespace tandemq::sim::replay
