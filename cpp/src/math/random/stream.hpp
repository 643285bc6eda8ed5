// A random stream in each lane: xoshiro128++ (Blackman and Vigna 2021), seeded by SplitMix64.
#pragma once

#include <array>
#include <cstdint>

#include "math/random/elementary.hpp"

namespace tandemq {

// Whose streams the lanes hold.
struct Owners {
  std::uint64_t seed = 0;
  std::array<std::uint64_t, kLanes> replication{};
  Mask mirrored{};  // lanes that take 1 - u for u
};

// Before AVX-512 only a signed integer converts in one instruction.
inline Floats halved(Bits value) { return __builtin_convertvector(Ints(value >> 1), Floats); }

class Stream {
 public:
  Stream(const Owners& owners, std::uint64_t name) : mirror_(Bits(owners.mirrored)) {
    const std::uint64_t key = mix(mix(owners.seed) ^ name);
    for (int lane = 0; lane < kLanes; ++lane) {
      const std::uint64_t first = mix(key ^ mix(owners.replication[lane]));
      const std::uint64_t second = mix(first ^ key);
      a_[lane] = std::uint32_t(first);
      b_[lane] = std::uint32_t(first >> 32);
      c_[lane] = std::uint32_t(second);
      d_[lane] = std::uint32_t(second >> 32) | 1;
    }
  }

  // One of many that come from a parent, for a tenth of the cost of seeding each lane.
  Stream(const Stream& parent, std::uint64_t name) : mirror_(parent.mirror_) {
    const std::uint64_t first = mix(name), second = first * 0xd1342543de82ef95;
    a_ = scramble(parent.a_ ^ std::uint32_t(first));
    b_ = scramble(parent.b_ ^ std::uint32_t(first >> 32));
    c_ = scramble(parent.c_ ^ std::uint32_t(second));
    d_ = scramble(parent.d_ ^ std::uint32_t(second >> 32)) | 1;
  }

  Bits bits() { return unmirrored_bits() ^ mirror_; }

  // In (0, 1], and finest near 0, which is where every sampler has its long tail.
  Floats uniform() { return to_uniform(bits()); }
  Floats exponential() { return -log(uniform()); }

  // Box-Muller, which gives two for the price of one logarithm. Mirroring changes both signs.
  std::array<Floats, 2> normals() {
    const Floats radius = sqrt(-2 * log(to_uniform(unmirrored_bits())));
    const Bits angle = bits();  // its top bit picks the half of the circle
    const Floats turn = __builtin_convertvector(Ints((angle ^ mirror_) << 1), Floats) * 0x1p-32f;
    const Floats signed_radius = Floats(Bits(radius) ^ (angle & 0x80000000));
    constexpr float kPi = std::numbers::pi_v<float>;
    return {signed_radius * sin(turn * kPi), signed_radius * sin((0.5f - max(turn, -turn)) * kPi)};
  }
  Floats normal() { return normals()[0]; }

  // Takes over the state of `advanced` in some lanes, so that the others lose no numbers.
  void keep(const Stream& advanced, Mask lanes) {
    a_ = lanes ? advanced.a_ : a_;
    b_ = lanes ? advanced.b_ : b_;
    c_ = lanes ? advanced.c_ : c_;
    d_ = lanes ? advanced.d_ : d_;
  }

 private:
  static std::uint64_t mix(std::uint64_t x) {
    x += 0x9e3779b97f4a7c15;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
  }

  // The finaliser of MurmurHash3.
  static Bits scramble(Bits x) {
    x = (x ^ (x >> 16)) * 0x85ebca6b;
    x = (x ^ (x >> 13)) * 0xc2b2ae35;
    return x ^ (x >> 16);
  }

  static Floats to_uniform(Bits value) { return halved(value) * 0x1p-31f + 0x1p-32f; }

  static Bits rotate(Bits x, int left) { return (x << left) | (x >> (32 - left)); }

  Bits unmirrored_bits() {
    const Bits result = rotate(a_ + d_, 7) + a_, shifted = b_ << 9;
    c_ ^= a_;
    d_ ^= b_;
    b_ ^= c_;
    a_ ^= d_;
    c_ ^= shifted;
    d_ = rotate(d_, 11);
    return result;
  }

  Bits a_{}, b_{}, c_{}, d_{}, mirror_;
};

}  // namespace tandemq
