#include "sim/setup/order_queue.hpp"

#include <bit>
#include <numeric>

namespace tandemq::sim {

RankedOrders::RankedOrders(const Blueprint& blueprint, const Outlook& outlook,
                           std::span<const Outlook::Contents> contents)
    : by_release(outlook.orders.size()), of_product(blueprint.products) {
  std::vector<bool> stands(outlook.orders.size());
  for (const Outlook::Contents& each : contents) {
    if (each.order == kNoIndex) continue;
    stands[each.order] = true;
    const Outlook::Order& order = outlook.orders[each.order];
    orders.push_back({order.product, order.jobs, 0, std::size_t(each.order), each});
  }
  const std::ptrdiff_t standing = std::ssize(orders);
  for (std::size_t k = 0; k < outlook.orders.size(); ++k) {
    const Outlook::Order& order = outlook.orders[k];
    if (!stands[k])
      orders.push_back({order.product, order.jobs, blueprint.ticks(order.release), k});
  }
  std::stable_sort(orders.begin() + standing, orders.end(), [&](const Order& a, const Order& b) {
    return outlook.orders[a.listed].priority > outlook.orders[b.listed].priority;
  });
  std::iota(by_release.begin(), by_release.end(), 0);
  std::ranges::stable_sort(by_release, {}, [&](std::size_t k) { return orders[k].release; });
  for (std::size_t k = 0; k < orders.size(); ++k) of_product[orders[k].product].push_back(k);
}

std::size_t OrderQueue::release_next() {
  const std::size_t rank = ranked_->by_release[released_++];
  waiting_[rank / 64] |= std::uint64_t(1) << rank % 64;
  first_word_ = std::min(first_word_, rank / 64);
  return rank;
}

std::size_t OrderQueue::take() {
  while (waiting_[first_word_] == 0) ++first_word_;
  std::uint64_t& word = waiting_[first_word_];
  const std::size_t rank = 64 * first_word_ + std::countr_zero(word);
  word &= word - 1;
  ++taken_;
  return rank;
}

}  // namespace tandemq::sim
