#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>
#include <vector>

namespace tandemq::sim {

inline constexpr double kNever = std::numeric_limits<double>::infinity();

// The earliest of a fixed set of timers, the first of them at a tie, in a tournament tree. Times
// are whole numbers and not negative, so their bits sort as they do, and the lowest bits are free
// to hold the timer's index.
class Timers {
 public:
  explicit Timers(std::size_t count)
      : leaves_(std::bit_ceil(std::max<std::size_t>(count, 2))), tree_(2 * leaves_), due_(leaves_) {
    clear();
  }

  std::size_t next() const { return tree_[1] & (leaves_ - 1); }
  double due(std::size_t timer) const { return due_[timer]; }

  // The earliest of the others.
  std::size_t next_after(std::size_t timer) const {
    std::uint64_t others = tree_[(leaves_ + timer) ^ 1];
    for (std::size_t at = (leaves_ + timer) / 2; at > 1; at /= 2)
      others = std::min(others, tree_[at ^ 1]);
    return others & (leaves_ - 1);
  }

  void set(std::size_t timer, double time) {
    due_[timer] = time;
    std::uint64_t best = key(timer);
    std::uint64_t* const tree = tree_.data();
    std::size_t at = leaves_ + timer;
    do {
      tree[at] = best;
      best = std::min(best, tree[at ^ 1]);
      at /= 2;
    } while (at > 1);
    tree[1] = best;
  }

  void clear() {
    std::ranges::fill(due_, kNever);
    rebuild();
  }

  void shift(double origin) {
    for (double& time : due_) time = std::max(time - origin, 0.0);
    rebuild();
  }

 private:
  std::uint64_t key(std::size_t timer) const {
    return (std::bit_cast<std::uint64_t>(due_[timer]) & -leaves_) | timer;
  }

  void rebuild() {
    for (std::size_t timer = 0; timer < leaves_; ++timer) tree_[leaves_ + timer] = key(timer);
    for (std::size_t at = leaves_; --at > 0;)
      tree_[at] = std::min(tree_[2 * at], tree_[2 * at + 1]);
  }

  std::size_t leaves_;
  std::vector<std::uint64_t> tree_;
  std::vector<double> due_;
};

}  // namespace tandemq::sim
