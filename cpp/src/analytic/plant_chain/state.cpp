#include "analytic/plant_chain/state.hpp"

#include <functional>

namespace tandemq::plant_chain {
namespace {

// Seven bits to a byte. Most numbers of a state are 0, so a 0 is followed by how many more follow.
char* write(char* at, unsigned value) {
  for (; value >= 128; value >>= 7) *at++ = char(value | 128);
  *at++ = char(value);
  return at;
}

int next(const char*& at) {
  unsigned value = 0;
  for (int shift = 0;; shift += 7) {
    const unsigned char byte = *at++;
    value |= unsigned(byte & 127) << shift;
    if (byte < 128) return int(value);
  }
}

}  // namespace

std::int32_t StateTable::add(const State& state) {
  std::size_t numbers = 2 * state.slots.size();
  for (const Runs& queue : state.queues) numbers += 1 + 2 * queue.runs.size();
  if (scratch_.size() < 5 * numbers) scratch_.resize(5 * numbers);
  char* end = scratch_.data();
  for (auto slot = state.slots.begin(), last = state.slots.end(); slot != last;) {
    end = write(end, *slot);
    if (*slot++ != 0) continue;
    const auto from = slot;
    while (slot != last && *slot == 0) ++slot;
    end = write(end, unsigned(slot - from));
  }
  for (const Runs& queue : state.queues) {
    end = write(end, unsigned(queue.runs.size()));
    for (const auto [value, count] : queue.runs) end = write(write(end, value), count);
  }
  const std::string_view wanted(scratch_.data(), end);
  const auto hash = std::uint32_t(std::hash<std::string_view>{}(wanted));
  const std::size_t mask = buckets_.size() - 1;
  std::size_t at = hash & mask;
  for (; buckets_[at].number >= 0; at = (at + 1) & mask) {
    if (buckets_[at].hash == hash && key(buckets_[at].number) == wanted) return buckets_[at].number;
  }
  buckets_[at] = {hash, size()};
  bytes_ += wanted;
  starts_.push_back(bytes_.size());
  if (2 * starts_.size() > buckets_.size()) grow();
  return size() - 1;
}

void StateTable::read(std::int32_t number, State& state) const {
  const char* at = bytes_.data() + starts_[number];
  for (auto slot = state.slots.begin(); slot != state.slots.end();) {
    if ((*slot++ = next(at)) == 0) slot = std::fill_n(slot, next(at), 0);
  }
  for (Runs& queue : state.queues) {
    queue.runs.resize(next(at));
    for (Runs::Run& run : queue.runs) run = {next(at), next(at)};
  }
}

void StateTable::grow() {
  std::vector<Bucket> larger(2 * buckets_.size());
  const std::size_t mask = larger.size() - 1;
  for (const Bucket bucket : buckets_) {
    if (bucket.number < 0) continue;
    std::size_t at = bucket.hash & mask;
    while (larger[at].number >= 0) at = (at + 1) & mask;
    larger[at] = bucket;
  }
  buckets_.swap(larger);
}

}  // namespace tandemq::plant_chain
