#include "sim/series/trial.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "sim/series/pool.hpp"

namespace tandemq::simulation {

template <class Operation>
static Moment each(const Moment& a, const Moment& b, Operation operation) {
  Moment out;
  for (int v = 0; v < Moment::kVectors; ++v) out.part[v] = operation(a.part[v], b.part[v]);
  return out;
}
static Moment operator+(const Moment& a, const Moment& b) { return each(a, b, std::plus()); }
static Moment operator-(const Moment& a, const Moment& b) { return each(a, b, std::minus()); }
static Moment max(const Moment& a, const Moment& b) {
  return each(a, b, [](Floats x, Floats y) { return tandemq::max(x, y); });
}
static Moment min(const Moment& a, const Moment& b) {
  return each(a, b, [](Floats x, Floats y) { return tandemq::min(x, y); });
}

static std::uint16_t later(const Moment& a, const Moment& b) {
  unsigned bits = 0;
  for (int v = 0; v < Moment::kVectors; ++v) bits |= lane_bits(a.part[v] > b.part[v]) << v * kLanes;
  return std::uint16_t(bits);
}

static double mean(const Moment& time) {
  double sum = 0;
  for (int r = 0; r < kReplicationStep; ++r) sum += time.part[r / kLanes][r % kLanes];
  return sum / kReplicationStep;
}

Trial::Trial(const PreparedLine& line, std::span<const std::int64_t> buffers, double unit)
    : line_(line), count_(int(line.stations.size())), transits_(count_), pools_(count_) {
  std::vector<std::int64_t> lengths{1};
  for (int i = 0; i < count_; ++i) {
    const PreparedStation& station = line.stations[i];
    const int reserved = line.block_before_service ? station.servers : 1;
    if (i + 1 < count_) lengths.push_back(std::max<std::int64_t>(buffers[i] + 2 - reserved, 1));
    pools_[i].resize(station.servers - 1);
    std::ranges::fill(transits_[i].part, floats(station.transit / unit));
    lag_ += station.servers - 1;
    plain_ &= station.servers == 1 && station.transit == 0;
  }
  const std::int64_t places = std::accumulate(lengths.begin(), lengths.end(), std::int64_t{0});
  has_cards_ = line.wip_limit < places + 2 * lag_;
  lengths.push_back(has_cards_ ? line.wip_limit - lag_ : 1);
  plain_ &= !has_cards_ && !line.block_before_service;
  cells_.resize(places + lengths.back());
  Moment* first = cells_.data();
  for (const std::int64_t length : lengths) {
    rings_.push_back({first, first, first, first + length});
    first += length;
  }
}

inline Moment Trial::pass_plain(const Moment* work) {
  Ring *ring = rings_.data(), *last = ring + count_ - 1;
  const Moment entered = *ring->newest;
  Moment time = *ring->newest = max(entered + *work, *ring[1].oldest);
  for (++ring, ++work; ring != last; ++ring, ++work) {
    ring->push(time = max(max(time, *ring->newest) + *work, *ring[1].oldest));
  }
  ring->push(time = max(time, *ring->newest) + *work);
  return time - entered;
}

template <bool kTraced>
inline Moment Trial::pass(const Moment* work, Choices* choices) {
  Ring* rings = rings_.data();
  const bool before = line_.block_before_service;
  Moment time = has_cards_ ? *rings[count_].oldest : *rings[0].newest, entered;
  for (int i = 0; i < count_; ++i) {
    const auto wait_for_room = [&] {
      if (kTraced) choices[i].blocked = later(*rings[i + 1].oldest, time);
      time = max(time, *rings[i + 1].oldest);
    };
    time = time + transits_[i];
    if (kTraced) choices[i] = {std::uint16_t(~later(time, *rings[i].newest)), 0};
    time = max(time, *rings[i].newest);
    if (before && i + 1 < count_) wait_for_room();
    if (i == 0) entered = time;
    time = time + work[i];
    if (!pools_[i].empty()) time = exchange(pools_[i], time);
    if (!before && i + 1 < count_) wait_for_room();
    rings[i].push(time);
  }
  rings[count_].push(time);
  return time - entered;
}

[[gnu::flatten]] void Trial::run_block(const Moment* work, Choices* choices) {
  const Moment exit_before = *rings_[count_ - 1].newest;
  Moment stay;
  for (int at = 0; at < kBlock * count_; at += count_) {
    stay = stay + (choices  ? pass<true>(work + at, choices + at)
                   : plain_ ? pass_plain(work + at)
                            : pass<false>(work + at, nullptr));
  }
  const Moment passed = *rings_[count_ - 1].newest - exit_before;
  for (int r = 0; r < kReplicationStep; ++r) elapsed_[r] += passed.part[r / kLanes][r % kLanes];
  stays_ += mean(stay);
  if (++blocks_ * kBlock * count_ >= 32 * std::ssize(cells_)) set_back();
}

double Trial::elapsed() const {
  return std::accumulate(elapsed_.begin(), elapsed_.end(), 0.0) / kReplicationStep;
}

// Often enough for single precision, and seldom enough to cost little.
void Trial::set_back() {
  const Moment origin = *rings_[0].newest;
  const auto shift = [&](std::vector<Moment>& times) {
    for (Moment& time : times) time = time - origin;
  };
  shift(cells_);
  std::ranges::for_each(pools_, shift);
  blocks_ = 0;
}

std::vector<double> Trial::crossings(std::span<const Choices> choices, std::int64_t first_job,
                                     std::int64_t end_job) const {
  std::vector<double> counts(count_ - 1);
  const auto length = [&](int i) { return rings_[i].end - rings_[i].first; };
  for (int replication = 0; replication < kReplicationStep; ++replication) {
    std::int64_t job = std::ssize(choices) / count_ - 1;
    for (int i = count_ - 1; job >= first_job;) {
      const std::int64_t start = std::max<std::int64_t>(job - std::ssize(pools_[i]), 0);
      const std::int64_t blocked_at = line_.block_before_service ? start : job;
      if (choices[blocked_at * count_ + i].blocked >> replication & 1) {
        counts[i] += job < end_job;
        job = blocked_at - length(++i);
      } else if (choices[start * count_ + i].server_was_last >> replication & 1) {
        job = start - 1;
      } else {
        job = i > 0 ? start : start - length(count_);
        i = (i > 0 ? i : count_) - 1;
      }
    }
  }
  for (double& count : counts) count /= double(kReplicationStep * (end_job - first_job));
  return counts;
}

}  // namespace tandemq::simulation
