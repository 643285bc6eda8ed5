// The lots that wait at one station, and the choice among them by its rules.
//
// A lot with alternatives stands in several queues. When one station takes it, the entries at the
// others go stale, and are dropped when they come up.
#pragma once

#include "sim/events/lot.hpp"

namespace tandemq::sim {

class DispatchQueue {
 public:
  struct Entry {
    double scores[2];  // by the first two rules
    double joined, due;
    std::uint64_t serial;
    Lot* lot;
    const OperationPlan* operation;

    bool is_stale() const { return lot->waits_for != operation->step || lot->serial != serial; }
    bool is_older(const Entry& other) const {
      return joined != other.joined ? joined < other.joined : serial < other.serial;
    }
  };

  void plan(const NodePlan& node, const CentrePlan& centre) {
    node_ = &node, centre_ = &centre;
    in_order_ = centre.rules.empty();
    groups_.resize(centre.groups);
  }

  void clear();
  bool empty() const { return lots_ == 0; }
  std::int64_t size() const { return lots_; }
  std::int64_t lots_beside(const OperationPlan& operation) const {
    return groups_[operation.group].lots;
  }
  bool has_batch() const;
  void shift(double origin);
  // Until `clear`, a batch of this group starts with so many lots.
  void set_least(int group, int lots) { groups_[group].least = lots; }

  void push(Lot& lot, const OperationPlan& operation, double now) {
    Group& group = groups_[operation.group];
    ++group.lots, ++lots_;
    if (!in_order_) return push_by_rule(group, lot, operation, now);
    Fifo<Entry>& line = group.in_order;
    Entry& entry = line.push();
    entry.joined = now, entry.serial = lot.serial, entry.lot = &lot, entry.operation = &operation;
    if (std::exchange(group.last_joined, now) != now) return;
    for (std::size_t k = line.size() - 1; k > 0 && line[k].is_older(line[k - 1]); --k) {
      std::swap(line[k], line[k - 1]);
    }
  }

  // The lot that a server in this state takes, or null. It stays until `pop`.
  const Entry* first(int state, double now) {
    if (groups_.size() > 1) return first_of_groups(state, now);
    return lots_ < groups_[0].least ? nullptr : first_of(groups_[0], state, now);
  }
  // The same among those that may share a batch with this operation.
  const Entry* first_beside(const OperationPlan& operation, int state, double now) {
    Group& group = groups_[operation.group];
    return group.lots == 0 ? nullptr : first_of(group, state, now);
  }

  // Takes out what `first` or `first_beside` has just given.
  void pop(const OperationPlan& operation) {
    Group& group = groups_[operation.group];
    in_order_ ? void(group.in_order.pop()) : pop_by_rule(group);
  }

  // The lot that is likely to follow this operation, or null. It may be stale.
  const Entry* likely_next(const OperationPlan& operation) const {
    const Group& group = groups_[operation.group];
    return group.lots == 0 || centre_->scans ? nullptr
           : in_order_                       ? &group.in_order[0]
                                             : group.by_rule.data();
  }

  // For each station of a lot that has been taken.
  void forget(const OperationPlan& operation) { --groups_[operation.group].lots, --lots_; }

 private:
  struct Group {
    std::int64_t lots = 0, least = 1;
    double last_joined = 0;  // only lots of one instant can be out of order
    Fifo<Entry> in_order = {};
    std::vector<Entry> by_rule = {};     // a heap, unless the station scans
    std::vector<WaitingLot> facts = {};  // of those, if it does
  };

  const Entry* first_of(Group& group, int state, double now) {
    if (!in_order_) return first_by_rule(group, state, now);
    while (std::int64_t(group.in_order.size()) > group.lots && group.in_order[0].is_stale())
      group.in_order.pop();
    return &group.in_order[0];
  }

  WaitingLot facts(const Entry& entry, int state, double now) const;
  bool precedes(const Entry& one, const Entry& other, int state, double now,
                std::size_t from = 0) const;
  bool sinks(const Entry& one, const Entry& other) const;
  void score(Entry& entry) const;
  [[gnu::noinline]] void push_by_rule(Group& group, Lot& lot, const OperationPlan& operation,
                                      double now);
  [[gnu::noinline]] void pop_by_rule(Group& group);
  [[gnu::noinline]] const Entry* first_by_rule(Group& group, int state, double now);
  const Entry* scan(Group& group, int state, double now);
  [[gnu::noinline]] const Entry* first_of_groups(int state, double now);

  const NodePlan* node_ = nullptr;
  const CentrePlan* centre_ = nullptr;
  bool in_order_ = true;
  std::int64_t lots_ = 0;
  std::vector<Group> groups_;
  std::vector<int> positions_;  // of a scan
};

}  // namespace tandemq::sim
