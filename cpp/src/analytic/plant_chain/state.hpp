// A state of a plant, and the table that numbers the states.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace tandemq::plant_chain {

// Numbered queues of small numbers. All are kept in one list of runs of equal numbers, which is
// quick to copy.
class Queues {
 public:
  void push(int queue, int value, int count) {
    if (count == 0) return;
    const auto end = std::ranges::find_if(runs, [&](const Run& run) { return run.queue > queue; });
    if (end != runs.begin() && end[-1].queue == queue && end[-1].value == value) {
      end[-1].count += count;
    } else {
      runs.insert(end, {queue, value, count});
    }
  }

  int length(int queue) const {
    int sum = 0;
    for (const Run& run : runs) sum += run.queue == queue ? run.count : 0;
    return sum;
  }

  // An empty queue gives 0.
  int pop(int queue) {
    const auto first = std::ranges::find(runs, queue, &Run::queue);
    if (first == runs.end()) return 0;
    const int value = first->value;
    if (--first->count == 0) runs.erase(first);
    return value;
  }

  struct Run {
    int queue, value, count;
  };
  std::vector<Run> runs;  // by queue, and oldest first
};

struct State {
  std::vector<int> slots;  // as `Net` lays them out
  // For each link, the marks of its jobs up to the last that has one. Then for each merge, the
  // links of its waiting jobs.
  Queues queues;
};

class StateTable {
 public:
  // Slots other than these are 0 in every state.
  explicit StateTable(std::vector<int> slots) : slots_(std::move(slots)) {}

  std::int32_t size() const { return std::int32_t(starts_.size()) - 1; }

  // The state's number. A new state gets the next one.
  std::int32_t add(const State& state);
  // `state` must have the right number of slots.
  void read(std::int32_t number, State& state) const;

 private:
  struct Bucket {
    std::uint32_t hash;
    std::int32_t number = -1;
  };

  std::string_view key(std::int32_t number) const {
    return {bytes_.data() + starts_[number], starts_[number + 1] - starts_[number]};
  }
  void grow();

  std::vector<int> slots_;
  std::string bytes_, scratch_;
  std::vector<std::size_t> starts_{0};
  std::vector<Bucket> buckets_ = std::vector<Bucket>(64);
};

}  // namespace tandemq::plant_chain
