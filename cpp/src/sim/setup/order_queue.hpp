// Which order the first stations of a line take next.
#pragma once

#include <vector>

#include "sim/forecast.hpp"
#include "sim/setup/blueprint.hpp"

namespace tandemq::sim {

// The orders of an outlook by their rank: those that stand in a buffer, nearest to the end first,
// and then the others by priority and by their place in the list.
struct RankedOrders {
  struct Order {
    int product;
    std::int64_t jobs;
    double release;  // ticks from the start
    std::size_t listed;
    Outlook::Contents stands = {};  // without jobs unless it is in a buffer
  };

  // `contents` are those of the outlook, nearest to the end first.
  RankedOrders(const Blueprint& blueprint, const Outlook& outlook,
               std::span<const Outlook::Contents> contents);

  bool has_later_releases() const { return orders[by_release.back()].release > 0; }
  // Whether the orders are taken by rank in every run, since none is released before a higher one.
  bool has_one_sequence() const { return std::ranges::is_sorted(by_release); }

  std::vector<Order> orders;
  std::vector<std::size_t> by_release;
  std::vector<std::vector<std::size_t>> of_product;
};

// The orders that have been released, and that no station has begun.
class OrderQueue {
 public:
  explicit OrderQueue(const RankedOrders& ranked)
      : ranked_(&ranked), waiting_(ranked.orders.size() / 64 + 1) {}

  double next_release() const {
    if (released_ == ranked_->orders.size()) return kNever;
    return ranked_->orders[ranked_->by_release[released_]].release;
  }
  bool is_due(double time) const { return next_release() < kNever && next_release() <= time; }
  std::size_t release_next();  // and return its rank

  std::span<const std::size_t> released() const {
    return std::span(ranked_->by_release).first(released_);
  }
  bool empty() const { return taken_ == released_; }
  std::size_t take();  // the one of the highest rank

 private:
  const RankedOrders* ranked_;
  std::vector<std::uint64_t> waiting_;  // a bit for each rank
  std::size_t first_word_ = 0;          // none before it has a bit
  std::size_t released_ = 0, taken_ = 0;
};

}  // namespace tandemq::sim
