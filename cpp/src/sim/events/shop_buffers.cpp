// Limited buffers in a shop, and the lock-ups that they and batches can bring.
#include "model/wording.hpp"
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

void ShopRun::check_progress() const {
  const auto name = [&](const Centre& centre) {
    return shown(blueprint_.plant.nodes[centre.plan->index].name);
  };
  // A station is stuck if each of its servers holds a lot whose next stations are all stuck.
  std::vector<bool> stuck(centres_.size(), !blocked_.empty());
  std::vector<const Lot*> held_by(servers_.size());
  for (bool changed = !blocked_.empty(); std::exchange(changed, false);) {
    std::ranges::fill(held_by, nullptr);
    for (const Lot* lot : blocked_) {
      const auto is_stuck = [&](const OperationPlan& each) { return stuck[each.node]; };
      if (std::ranges::all_of(lot->step->operations, is_stuck))
        held_by[lot->server - servers_.data()] = lot;
    }
    for (std::size_t s = 0; s < servers_.size(); ++s) {
      const int i = servers_[s].node->plan->index;
      if (stuck[i] && !held_by[s]) stuck[i] = false, changed = true;
    }
  }
  if (const auto first = std::ranges::find(stuck, true); first != stuck.end()) {
    const auto awaited = [&](int i) {
      return held_by[centres_[i].servers - servers_.data()]->step->operations[0].node;
    };
    int i = int(first - stuck.begin());
    for (std::size_t k = 0; k < centres_.size(); ++k) i = awaited(i);
    std::string story;
    for (; stuck[i]; i = awaited(i)) {
      stuck[i] = false;
      story += (story.empty() ? "" : ", ") + name(centres_[i]) + " waits for room at " +
               name(centres_[awaited(i)]);
    }
    throw Error(Error::Kind::kDeadlock,
                "the shop locks up: " + story + "; give one of them a larger buffer");
  }

  // Under a WIP limit, all lots may come to wait for batches that no lot is left to fill.
  if (blueprint_.plant.is_open() || to_release_ > 0 || !moves_.empty() ||
      !std::ranges::all_of(conveyors_, &Fifo<Move>::empty) ||
      std::ranges::any_of(servers_, [](const Server& server) { return server.lot; })) {
    return;
  }
  const auto can_go_on = [&](const Centre& centre) {
    const auto is_held = [](const Server& server) { return server.phase == Phase::kHolding; };
    const auto will_be_idle = [](const Server& server) {
      return server.phase != Phase::kHolding &&
             (server.phase != Phase::kIdle || server.outages > 0);
    };
    if (!blocked_.empty() && centre.own->places != kUnlimited &&
        std::ranges::any_of(centre.all_servers(), will_be_idle))
      return true;
    return centre.queue.has_batch() && !std::ranges::all_of(centre.all_servers(), is_held);
  };
  if (std::ranges::any_of(centres_, can_go_on)) return;
  throw Error(Error::Kind::kDeadlock,
              "the shop locks up: its lots wait at " + name(centres_[longest_queue()]) +
                  " for batches that cannot fill; give a smaller min_batch or a larger wip_limit");
}

}  // namespace tandemq::sim
