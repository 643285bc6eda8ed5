// The random numbers of a plant. Draw k of a stream depends only on the seed, the stream's name,
// the replication and k. A stream is cut into strands of a few draws, each from a generator that is
// seeded afresh. So the lanes of a vector can hold 16 strands of one replication, or the same
// strand of 16 replications, and the numbers are the same either way and for every vector width.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "math/random/law.hpp"

namespace tandemq::sim {

enum class Purpose {
  kService,
  kChangeover,
  kAttended,
  kScrap,
  kRoute,
  kMix,
  kArrival,
  kUp,
  kRepair,
  kFirstUp,
  kFirstRepair,
  kPhase,
  kTeardown,
  kMove,
};

std::uint64_t station_key(std::string_view name, int occurrence);

inline std::uint64_t stream_name(std::uint64_t station, Purpose purpose, int server = 0,
                                 int stop = 0) {
  return station + (std::uint64_t(server) << 28 | std::uint64_t(stop) << 8 | unsigned(purpose));
}

struct Replication {
  std::uint64_t seed = 1, number = 0;
  bool mirrored = false;
  std::int64_t jobs_before = 0;  // see `simulation::Start`
};

// Strands of consecutive draws are told apart by adding their index to this.
inline std::uint64_t first_strand(const Replication& replication) {
  return replication.number * 0xd1342543de82ef95;
}

inline constexpr int kStrandsPerBlock = 16;

// Writes a block of a stream in the order of its draws. A strand has 1, 2, 4 or 16 `rows`. Without
// a law the numbers are uniform in (0, 1].
void fill_block(const Law* law, const Replication& replication, std::uint64_t name,
                std::uint64_t block, int rows, float* out);

// A distribution, as a mean in ticks and a form with a mean of 1 that others may share.
struct Duration {
  double mean = 0;
  const Law* law = nullptr;  // null if the time is constant
  int slot = 0;              // in the `Draws` that it is taken from
};

// To the nearest whole tick. From 2^52 on every double is whole.
inline double whole(double ticks) {
#if defined(__SSE4_1__) || defined(__aarch64__)
  return __builtin_nearbyint(ticks);
#else
  return ticks < 0x1p52 ? ticks + 0x1p52 - 0x1p52 : ticks;
#endif
}

// One stream of one replication. Draw k is the same random number under whichever law it is taken,
// so a block is kept for each of the laws that take turns.
template <int kRows, int kSlots = 1>
class Draws {
 public:
  static constexpr int kStrand = kRows, kLaws = kSlots;

  Draws() = default;
  Draws(const Draws& other) { *this = other; }
  // Takes over the place in the stream, and not the blocks, which can be drawn again.
  Draws& operator=(const Draws& other) {
    for (Block& block : blocks_) {
      if (name_ != other.name_ || other.taken_ + kSize < block.end) block.end = 0;
    }
    taken_ = other.taken_;
    replication_ = other.replication_;
    name_ = other.name_;
    return *this;
  }

  void start(const Replication& replication, std::uint64_t name) {
    replication_ = &replication;
    name_ = name;
    taken_ = 0;
    for (Block& block : blocks_) block.end = 0;
  }

  double time(const Duration& duration) {
    if (duration.law) return whole(duration.mean * next(duration.law, duration.slot));
    if constexpr (kSlots > 1) ++taken_;
    return duration.mean;
  }

  float uniform() { return next(nullptr, 0); }

  // At least one of the next draws, which `skip` then takes. Without a law they are uniform.
  std::span<const float> ahead(const Law* law, int slot = 0) {
    return {block_of(law, slot, taken_) + taken_ % kSize, kSize - taken_ % kSize};
  }
  void skip(std::uint64_t draws) { taken_ += draws; }

 private:
  static constexpr std::uint64_t kSize = kRows * kStrandsPerBlock;
  struct Block {
    std::uint64_t end = 0;
    const Law* law = nullptr;
    std::unique_ptr<float[]> values;
  };

  float next(const Law* law, int slot) {
    const std::uint64_t k = taken_++;
    return block_of(law, slot, k)[k % kSize];
  }

  const float* block_of(const Law* law, int slot, std::uint64_t draw) {
    Block& block = blocks_[kSlots > 1 ? slot : 0];
    if (draw >= block.end || (kSlots > 1 && block.law != law)) [[unlikely]]
      refill(block, law, draw / kSize);
    return block.values.get();
  }

  [[gnu::noinline]] void refill(Block& block, const Law* law, std::uint64_t index) {
    if (!block.values) block.values = std::make_unique_for_overwrite<float[]>(kSize);
    fill_block(law, *replication_, name_, index, kRows, block.values.get());
    block.end = (index + 1) * kSize;
    block.law = law;
  }

  std::uint64_t taken_ = 0;
  std::array<Block, kSlots> blocks_;
  const Replication* replication_ = nullptr;
  std::uint64_t name_ = 0;
};

// Long strands spread the cost of seeding; short ones save memory where draws are rare.
using ServiceDraws = Draws<16, 8>;
using JobDraws = Draws<16>;
using ChangeoverDraws = Draws<2, 8>;
using StopDraws = Draws<4>;
using StepDraws = Draws<4>;
using StartDraws = Draws<1>;

// Which jobs are scrap, kept as the number of good ones that come first.
class ScrapDraws {
 public:
  void start(const Replication& replication, std::uint64_t name, float chance) {
    draws_.start(replication, name);
    chance_ = chance;
    good_ = chance > 0 ? 0 : INT64_MAX;
  }

  bool next() { return --good_ < 0 && look_ahead(); }
  // False if one of the next jobs is scrap, and sometimes if none is.
  bool are_good(int jobs) const { return good_ >= jobs; }
  std::int64_t good_ahead() const { return good_; }  // at least

 private:
  [[gnu::noinline]] bool look_ahead() {
    const bool scrapped = draws_.uniform() <= chance_;
    const std::span<const float> draws = draws_.ahead(nullptr);
    good_ = std::ranges::find_if(draws, [&](float u) { return u <= chance_; }) - draws.begin();
    draws_.skip(good_);
    return scrapped;
  }

  std::int64_t good_ = 0;
  float chance_ = 0;
  JobDraws draws_;
};

}  // namespace tandemq::sim
