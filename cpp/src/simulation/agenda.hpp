#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>
#include <vector>

namespace tandemq::simulation {

inline constexpr double kNever = std::numeric_limits<double>::infinity();

// The earliest of a fixed set of timers, the first of them at a tie. Unlike a heap, a tournament
// tree has no branch that depends on the times. They are not negative, so their bits sort alike.
class Agenda {
 public:
  explicit Agenda(std::size_t timers)
      : leaves_(std::bit_ceil(timers)), tree_(2 * leaves_, {bits(kNever), 0}) {}

  double next_time() const { return std::bit_cast<double>(tree_[1].time); }
  std::size_t next_timer() const { return tree_[1].timer; }

  void set(std::size_t timer, double time) {
    std::uint64_t best = bits(time), winner = timer;
    for (std::size_t at = leaves_ + timer;; at /= 2) {
      tree_[at].time = best;
      tree_[at].timer = std::uint32_t(winner);
      if (at == 1) return;
      const Entry& rival = tree_[at ^ 1];
      const std::uint64_t loses = -std::uint64_t(rival.time < best + at % 2);
      winner ^= (winner ^ rival.timer) & loses;
      best = std::min(best, rival.time);
    }
  }

  void shift(double origin) {
    for (Entry& entry : tree_) entry.time = bits(std::bit_cast<double>(entry.time) - origin);
  }

 private:
  struct Entry {
    std::uint64_t time;
    std::uint32_t timer;
  };
  static std::uint64_t bits(double time) { return std::bit_cast<std::uint64_t>(time); }

  std::size_t leaves_;
  std::vector<Entry> tree_;
};

}  // namespace tandemq::simulation
