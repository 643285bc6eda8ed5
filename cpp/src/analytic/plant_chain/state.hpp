// A state of a plant, and the table that numbers the states.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace tandemq::plant_chain {

// A queue of small numbers, kept as runs of equal ones.
class Runs {
 public:
  void push(int value, int count) {
    if (count == 0) return;
    if (!runs.empty() && runs.back().value == value) {
      runs.back().count += count;
    } else {
      runs.push_back({value, count});
    }
  }

  int pop() {
    const int value = runs.front().value;
    if (--runs.front().count == 0) runs.erase(runs.begin());
    return value;
  }

  struct Run {
    int value, count;
  };
  std::vector<Run> runs;
};

struct State {
  std::vector<int> slots;  // as `Net` lays them out
  // For each merge, the links of its waiting jobs, oldest first. Where jobs are marked, the marks
  // on each link follow.
  std::vector<Runs> queues;
};

class StateTable {
 public:
  std::int32_t size() const { return std::int32_t(starts_.size()) - 1; }

  // The state's number. A new state gets the next one.
  std::int32_t add(const State& state);
  // `state` must have the right numbers of slots and queues.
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

  std::string bytes_, scratch_;
  std::vector<std::size_t> starts_{0};
  std::vector<Bucket> buckets_ = std::vector<Bucket>(64);
};

}  // namespace tandemq::plant_chain
