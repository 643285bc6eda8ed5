// Limited buffers in a shop.
#include "sim/events/shop_run.hpp"

namespace tandemq::sim {

// A lot with a move before it cannot be taken from its server, so free servers count as its places.
bool ShopRun::find_place(Lot& lot) {
  for (const OperationPlan& operation : lot.step->operations) {
    Centre& centre = centres_[operation.node];
    const std::int64_t servers =
        lot.move > 0 ? std::int64_t(centre.idle.size()) * centre.plan->batch : 0;
    if (centre.placed >= centre.own->places + servers) continue;
    ++centre.placed;
    lot.place = &centre;
    return true;
  }
  return false;
}

// A lot that stays at its station would wait for itself, and so never blocks.
bool ShopRun::is_blocked(Lot& lot, Server& server) {
  if (find_place(lot) || std::ranges::count(lot.step->operations, server.node->plan->index,
                                            &OperationPlan::node) > 0) {
    return false;
  }
  lot.server = &server;
  lot.since = now_;
  ++server.unplaced;
  blocked_.push_back(&lot);
  return true;
}

void ShopRun::give_up_place(Lot& lot) {
  if (lot.place) --std::exchange(lot.place, nullptr)->placed;
  if (lot.server && !lot.in_parts) unblock(lot);
}

void ShopRun::unblock(Lot& lot) {
  std::erase(blocked_, &lot);
  Server& server = *std::exchange(lot.server, nullptr);
  if (--server.unplaced == 0) vacate(server);
}

// A server that comes free may be a place itself, so the search begins anew after each lot.
void ShopRun::place_blocked() {
  for (std::size_t k = 0; k < blocked_.size(); ++k) {
    Lot& lot = *blocked_[k];
    if (!find_place(lot)) continue;
    if (lot.move > 0) {
      lot.queued += now_ - lot.since;
      travel(lot, 0, lot.move, 0);
    }
    unblock(lot);
    k = std::size_t(-1);
  }
}

}  // namespace tandemq::sim
