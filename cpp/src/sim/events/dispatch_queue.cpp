#include "sim/events/dispatch_queue.hpp"

namespace tandemq::sim {

void DispatchQueue::clear() {
  lots_ = 0;
  for (Group& group : groups_) {
    group.lots = 0, group.least = centre_->least_batch;
    group.in_order.clear(), group.by_rule.clear();
  }
}

bool DispatchQueue::has_batch() const {
  return std::ranges::any_of(groups_, [](const Group& group) { return group.lots >= group.least; });
}

void DispatchQueue::shift(double origin) {
  for (Group& group : groups_) {
    for (std::size_t k = 0; k < group.in_order.size(); ++k) group.in_order[k].joined -= origin;
    for (Entry& entry : group.by_rule) {
      entry.joined -= origin, entry.due -= origin;
      score(entry, kNoIndex, 0);
    }
  }
}

void DispatchQueue::score(Entry& entry, int state, double now) const {
  const WaitingLot lot = facts(entry, state, now);
  entry.scores[0] = centre_->rules[0]->score(lot);
  entry.scores[1] = centre_->rules.size() > 1 ? centre_->rules[1]->score(lot) : 0;
}

WaitingLot DispatchQueue::facts(const Entry& entry, int state, double now) const {
  const StepPlan& step = *entry.operation->step;
  const Duration* const setup = setup_of(*node_, *entry.operation, state);
  return {entry.joined, entry.due,       step.priority,           entry.operation->run.mean,
          step.rest,    step.steps_left, setup ? setup->mean : 0, now};
}

// By the rules from the position `from` on.
bool DispatchQueue::precedes(const Entry& one, const Entry& other, int state, double now,
                             std::size_t from) const {
  if (from < centre_->rules.size()) {
    const WaitingLot ours = facts(one, state, now), theirs = facts(other, state, now);
    for (const Rule* rule : std::span(centre_->rules).subspan(from)) {
      const double own = rule->score(ours), rival = rule->score(theirs);
      if (own != rival) return own < rival;
    }
  }
  return one.is_older(other);
}

// By their scores.
bool DispatchQueue::sinks(const Entry& one, const Entry& other, int state, double now) const {
  if (one.scores[0] != other.scores[0]) return one.scores[0] > other.scores[0];
  if (one.scores[1] != other.scores[1]) return one.scores[1] > other.scores[1];
  return centre_->rules.size() > 2 ? precedes(other, one, state, now, 2) : other.is_older(one);
}

void DispatchQueue::push_by_rule(Group& group, Lot& lot, const OperationPlan& operation,
                                 double now) {
  std::vector<Entry>& heap = group.by_rule;
  const auto order = [this](const Entry& one, const Entry& other) { return sinks(one, other); };
  if (!centre_->scans && std::ssize(heap) > 2 * group.lots + 32) {
    std::erase_if(heap, [](const Entry& each) { return each.is_stale(); });
    std::ranges::make_heap(heap, order);
  }
  Entry& entry = heap.emplace_back();
  entry.joined = now, entry.due = lot.due, entry.serial = lot.serial;
  entry.lot = &lot, entry.operation = &operation;
  if (centre_->scans) return;
  score(entry, kNoIndex, 0);
  if (heap.size() > 1 && sinks(heap[heap.size() / 2 - 1], entry))
    std::ranges::push_heap(heap, order);
}

void DispatchQueue::pop_by_rule(Group& group) {
  if (!centre_->scans) {
    std::ranges::pop_heap(
        group.by_rule, [this](const Entry& one, const Entry& other) { return sinks(one, other); });
  }
  group.by_rule.pop_back();
}

// A scan puts the first lot at the back.
const DispatchQueue::Entry* DispatchQueue::first_by_rule(Group& group, int state, double now) {
  std::vector<Entry>& entries = group.by_rule;
  if (!centre_->scans) {
    while (entries.front().is_stale()) pop_by_rule(group);
    return &entries.front();
  }
  if (std::ssize(entries) > group.lots)
    std::erase_if(entries, [](const Entry& each) { return each.is_stale(); });
  Entry* best = nullptr;
  for (Entry& entry : entries) {
    score(entry, state, now);
    if (!best || sinks(*best, entry, state, now)) best = &entry;
  }
  std::swap(*best, entries.back());
  return &entries.back();
}

const DispatchQueue::Entry* DispatchQueue::first_of_groups(int state, double now) {
  const Entry* best = nullptr;
  for (Group& group : groups_) {
    if (group.lots < group.least) continue;
    const Entry* const own = first_of(group, state, now);
    if (!best || precedes(*own, *best, state, now)) best = own;
  }
  return best;
}

}  // namespace tandemq::sim
