#include "sim/events/dispatch_queue.hpp"

#include <numeric>

namespace tandemq::sim {

void DispatchQueue::clear() {
  lots_ = 0;
  for (Group& group : groups_) {
    group.lots = 0, group.least = centre_->least_batch;
    group.in_order.clear(), group.by_rule.clear(), group.facts.clear();
  }
}

bool DispatchQueue::has_batch() const {
  return std::ranges::any_of(groups_, [](const Group& group) { return group.lots >= group.least; });
}

void DispatchQueue::shift(double origin) {
  for (Group& group : groups_) {
    group.last_joined -= origin;
    for (std::size_t k = 0; k < group.in_order.size(); ++k) group.in_order[k].joined -= origin;
    for (Entry& entry : group.by_rule) {
      entry.joined -= origin, entry.due -= origin;
      score(entry);
    }
    for (WaitingLot& lot : group.facts) lot.joined -= origin, lot.due -= origin;
  }
}

void DispatchQueue::score(Entry& entry) const {
  const WaitingLot lot = facts(entry, kNoIndex, 0);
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
inline bool DispatchQueue::sinks(const Entry& one, const Entry& other) const {
  // No processor could predict which of them is lower, but a tie is rare.
  const bool first_tie = one.scores[0] == other.scores[0];
  if (!(first_tie & (one.scores[1] == other.scores[1]))) [[likely]]
    return (one.scores[0] > other.scores[0]) | (first_tie & (one.scores[1] > other.scores[1]));
  return centre_->rules.size() > 2 ? precedes(other, one, kNoIndex, 0, 2) : other.is_older(one);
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
  if (centre_->scans) return group.facts.push_back(facts(entry, kNoIndex, now));
  score(entry);
  if (heap.size() > 1 && sinks(heap[heap.size() / 2 - 1], entry))
    std::ranges::push_heap(heap, order);
}

void DispatchQueue::pop_by_rule(Group& group) {
  std::vector<Entry>& heap = group.by_rule;
  if (centre_->scans) return group.facts.pop_back(), heap.pop_back();
  // As `std::pop_heap`, but without a branch on each level.
  const std::size_t last = heap.size() - 1;
  std::size_t hole = 0;
  for (std::size_t child = 1; child < last; child = 2 * hole + 1) {
    child += sinks(heap[child], heap[child + 1]) & (child + 1 < last);
    heap[hole] = heap[child], hole = child;
  }
  for (; hole > 0 && sinks(heap[(hole - 1) / 2], heap[last]); hole = (hole - 1) / 2)
    heap[hole] = heap[(hole - 1) / 2];
  heap[hole] = heap[last];
  heap.pop_back();
}

const DispatchQueue::Entry* DispatchQueue::first_by_rule(Group& group, int state, double now) {
  if (centre_->scans) return scan(group, state, now);
  while (std::ssize(group.by_rule) > group.lots && group.by_rule.front().is_stale())
    pop_by_rule(group);
  return &group.by_rule.front();
}

// Puts the first lot at the back.
const DispatchQueue::Entry* DispatchQueue::scan(Group& group, int state, double now) {
  std::vector<Entry>& entries = group.by_rule;
  const auto put_last = [&](std::size_t k) {
    std::swap(entries[k], entries.back()), std::swap(group.facts[k], group.facts.back());
  };
  for (std::size_t k = entries.size(); std::ssize(entries) > group.lots;) {
    if (entries[--k].is_stale()) put_last(k), pop_by_rule(group);
  }
  if (positions_.size() < entries.size()) positions_.resize(2 * entries.size());
  std::span best(positions_.data(), entries.size());
  std::iota(best.begin(), best.end(), 0);
  for (const Rule* rule : centre_->rules) {
    if (best.size() == 1) break;
    if (rule->changes == Rule::kWithServer) {
      for (const int k : best) group.facts[k] = facts(entries[k], state, now);
    }
    best = rule->keep_lowest(group.facts.data(), best, now);
  }
  put_last(std::ranges::min(
      best, [&](int one, int other) { return entries[one].is_older(entries[other]); }));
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
