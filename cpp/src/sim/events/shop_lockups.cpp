// The three ways in which a shop can lock up.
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

// A station is stuck if each of its servers holds a lot whose next stations are all stuck.
void ShopRun::check_buffers() const {
  if (blocked_.empty()) return;
  std::vector<bool> stuck(centres_.size(), true);
  std::vector<const Lot*> held_by(servers_.size());
  for (bool changed = true; std::exchange(changed, false);) {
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
  const auto first = std::ranges::find(stuck, true);
  if (first == stuck.end()) return;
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
  throw lock_up(story + "; give one of them a larger buffer");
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
