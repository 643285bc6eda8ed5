#include "analytic/plant_chain/state.hpp"

#include <cstring>

namespace tandemq::plant_chain {
namespace {

// Seven bits to a byte.
char* write(char* at, unsigned value) {
  for (; value >= 128; value >>= 7) [[unlikely]]
    *at++ = char(value | 128);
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

// Pads the bytes to whole words.
std::uint32_t hash_of(const char* at, char* end) {
  std::memset(end, 0, 8);
  std::uint64_t hash = 0;
  for (std::uint64_t word; at < end; at += 8) {
    std::memcpy(&word, at, 8);
    hash = (hash ^ word ^ hash >> 29) * 0x9e3779b97f4a7c15;
  }
  return std::uint32_t((hash ^ hash >> 32) * 0xbf58476d1ce4e5b9 >> 32);
}

}  // namespace

std::int32_t StateTable::add(const State& state) {
  const std::size_t numbers = slots_.size() + 3 * state.queues.runs.size();
  if (scratch_.size() < 5 * numbers + 8) scratch_.resize(5 * numbers + 8);
  char* end = scratch_.data();
  const int* const values = state.slots.data();
  unsigned bits = 0;  // nearly always, each value fits into its one byte
#pragma GCC unroll 4
  for (const int slot : slots_) {
    const int value = values[slot];
    bits |= value, *end++ = char(value);
  }
  if (bits >= 128) {
    end = scratch_.data();
    for (const int slot : slots_) end = write(end, values[slot]);
  }
  for (const auto [queue, value, count] : state.queues.runs) {
    end = write(write(write(end, queue), value), count);
  }
  const std::string_view wanted(scratch_.data(), end);
  const auto hash = hash_of(scratch_.data(), end);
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
  for (const int slot : slots_) state.slots[slot] = next(at);
  state.queues.runs.clear();
  for (const char* const end = bytes_.data() + starts_[number + 1]; at != end;) {
    state.queues.runs.push_back({next(at), next(at), next(at)});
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
