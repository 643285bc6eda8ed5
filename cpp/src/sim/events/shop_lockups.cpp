// The three ways in which a shop can lock up.
#include <set>

#include "model/wording.hpp"
#include "sim/events/book_run.hpp"

namespace tandemq::sim {
namespace {

Error lock_up(const std::string& story) {
  return {Error::Kind::kDeadlock, "the shop locks up: " + story};
}

}  // namespace

void ShopRun::check_progress() const {
  check_buffers();
  check_crews();
  check_batches();
}

std::string ShopRun::name(const Centre& centre) const {
  return shown(blueprint_.plant.nodes[centre.plan->index].name);
}

// By operation: whether its station can ever start it, if the `stuck` lots stay on their servers. A
// batch can if it is full enough, or if more lots can come to it along any route.
std::vector<bool> ShopRun::can_start(std::span<const Lot* const> stuck) const {
  std::vector<bool> is_held(servers_.size()), has_server(centres_.size());
  for (const Lot* lot : stuck) is_held[lot->server - servers_.data()] = true;
  for (std::size_t s = 0; s < servers_.size(); ++s) {
    if (!is_held[s]) has_server[servers_[s].node->plan->index] = true;
  }
  std::vector<bool> starts;
  for (const OperationPlan& operation : shop_.operations)
    starts.push_back(has_server[operation.node]);
  if (!shop_.has_least_batches || book_) return starts;

  std::vector<bool> gets_lots(shop_.steps.size()), has_lots(gets_lots);
  const auto position = [&](const StepPlan* step) { return step - shop_.steps.data(); };
  for (const RoutePlan& route : shop_.routes)
    gets_lots[position(route.first)] = !route.work.empty();
  for (const Server& server : servers_) {
    for (const Lot* lot = server.lot; lot; lot = lot->next)
      gets_lots[position(lot->step) + 1] = true;
  }
  for (const Move& move : moves_) gets_lots[position(move.lot->step)] = true;
  for (const Fifo<Move>& conveyor : conveyors_) {
    for (std::size_t k = 0; k < conveyor.size(); ++k)
      gets_lots[position(conveyor[k].lot->step)] = true;
  }
  for (const Lot* lot : blocked_) {
    if (lot->move > 0 && !std::ranges::count(stuck, lot)) gets_lots[position(lot->step)] = true;
  }
  for (const Lot& lot : lots_) {
    if (lot.waits_for) has_lots[position(lot.waits_for)] = true;
  }
  std::set<std::pair<int, int>> filling;  // stations and groups
  for (bool changed = true; std::exchange(changed, false);) {
    for (const StepPlan& step : shop_.steps) {
      const bool gets = gets_lots[position(&step)];
      bool passes_on = gets && step.share < 1;
      for (const OperationPlan& own : step.operations) {
        const Centre& centre = centres_[own.node];
        if (gets) changed |= filling.emplace(own.node, own.group).second;
        const bool fills = filling.contains({own.node, own.group}) ||
                           centre.queue.lots_beside(own) >= centre.own->least_batch;
        starts[own.index] = has_server[own.node] && fills;
        passes_on |= starts[own.index] && (gets || has_lots[position(&step)]);
      }
      if (passes_on) gets_lots[position(&step) + 1] = true;
    }
  }
  return starts;
}

// All blocked lots are taken to be stuck, until one is seen to have a way out.
void ShopRun::check_buffers() const {
  std::vector<const Lot*> stuck(blocked_.begin(), blocked_.end());
  for (bool changed = !stuck.empty(); changed;) {
    const std::vector<bool> starts = can_start(stuck);
    const auto is_taken = [&](const Lot& lot) {
      return std::ranges::any_of(lot.step->operations,
                                 [&](auto& own) { return bool(starts[own.index]); });
    };
    std::vector<bool> frees_place(centres_.size()), frees_server(centres_.size());
    for (const Lot& lot : lots_) {
      if (lot.place && is_taken(lot)) frees_place[lot.place->plan->index] = true;
    }
    for (const Server& server : servers_) {
      if ((server.phase != Phase::kIdle || server.outages > 0) &&
          !std::ranges::count(stuck, &server, &Lot::server))
        frees_server[server.node->plan->index] = true;
    }
    const auto gets_away = [&](const Lot* lot) {
      return (lot->move == 0 && is_taken(*lot)) ||
             std::ranges::any_of(lot->step->operations, [&](const OperationPlan& own) {
               return frees_place[own.node] || (lot->move > 0 && frees_server[own.node]);
             });
    };
    changed = std::erase_if(stuck, gets_away) > 0 && !stuck.empty();
  }
  if (stuck.empty()) return;
  // Each waits at a station that holds the next one, or whose batch does not fill.
  const auto awaited = [&](const Lot* lot) -> const Centre& {
    return centres_[lot->step->operations[0].node];
  };
  std::vector<const Lot*> chain{stuck[0]};
  std::string ending =
      ", whose batch cannot fill meanwhile; give it a larger buffer or a smaller min_batch";
  while (std::ranges::all_of(awaited(chain.back()).all_servers(),
                             [](auto& own) { return own.phase == Phase::kHolding; })) {
    const auto next = std::ranges::find(stuck, &awaited(chain.back()),
                                        [](const Lot* lot) { return &centre_of(*lot->server); });
    if (next == stuck.end()) break;
    if (const auto again = std::ranges::find(chain, *next); again != chain.end()) {
      chain.erase(chain.begin(), again);
      ending = "; give one of them a larger buffer";
      break;
    }
    chain.push_back(*next);
  }
  std::string story;
  for (const Lot* lot : chain)
    story += (story.empty() ? "" : ", ") + name(centre_of(*lot->server)) + " waits for room at " +
             name(awaited(lot));
  throw lock_up(story + ending);
}

// A crew is stuck if its members stand at servers that wait for a repair by a stuck crew.
void ShopRun::check_crews() const {
  std::vector<bool> stuck;
  for (const CrewState& crew : crews_) stuck.push_back(!crew.calls.empty());
  const auto waits = [&](const StopState& stop) {
    return stop.stage == StopState::kCalling && stuck[stop.plan->crew];
  };
  for (bool changed = !crews_.empty(); std::exchange(changed, false);) {
    std::vector<int> coming;
    for (const Crew& crew : blueprint_.plant.crews) coming.push_back(crew.size);
    for (const Server& server : servers_) {
      if (server.has_operator &&
          std::ranges::any_of(std::span(server.stops, server.node->plan->stops.size()), waits)) {
        coming[server.crew] -= server.members;
      }
    }
    for (std::size_t c = 0; c < crews_.size(); ++c) {
      if (stuck[c] && coming[c] >= crews_[c].calls.front().members())
        stuck[c] = false, changed = true;
    }
  }
  for (const StopState& stop : stops_) {
    if (!waits(stop) || !stop.server->has_operator) continue;
    const std::vector<Crew>& crews = blueprint_.plant.crews;
    throw lock_up(name(centre_of(*stop.server)) + " holds the crew " +
                  shown(crews[stop.server->crew].name) + " and waits for a repair by " +
                  shown(crews[stop.plan->crew].name) +
                  ", whose members wait likewise; give that crew more members");
  }
}

// Where no more lots are released, all may come to wait for batches that no lot is left to fill, or
// for their turn in a plan.
void ShopRun::check_batches() const {
  const bool has_arrivals = blueprint_.plant.is_open() && !routes_.empty();
  if (has_arrivals || to_release_ > 0 || inside_ == 0 || (book_ && book_->expects_release()) ||
      !moves_.empty() || !std::ranges::all_of(conveyors_, &Fifo<Move>::empty) ||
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
    if (centre.planned > 0 && book_->can_follow_plan(centre)) return true;
    return centre.queue.has_batch() && !std::ranges::all_of(centre.all_servers(), is_held);
  };
  if (std::ranges::any_of(centres_, can_go_on)) return;
  const std::string room = blueprint_.plant.is_open() ? "larger buffers" : "a larger wip_limit";
  if (const auto held = std::ranges::max_element(centres_, {}, &Centre::planned);
      held->planned > 0) {
    throw lock_up(name(*held) + " waits for an order that cannot come before those after it have " +
                  "gone; give another schedule or " + room);
  }
  throw lock_up("its lots wait at " + name(centres_[longest_queue()]) +
                " for batches that cannot fill; give a smaller min_batch or " + room);
}

}  // namespace tandemq::sim
