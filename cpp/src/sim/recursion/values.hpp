// What a recursion needs of its times, for one replication (`double`) and for one in each lane of a
// vector (`Times`).
#pragma once

#include <bit>
#include <utility>

#include "math/random/sampler.hpp"
#include "sim/setup/draws.hpp"

namespace tandemq::sim {

template <class T>
inline constexpr int kWidth = std::is_same_v<T, double> ? 1 : kLanes;

using tandemq::max;
using tandemq::min;

// Hides where a value comes from. GCC otherwise packs sums into a vector, which it takes apart
// again in every step.
inline double opaque(double value) {
#if defined(__SSE2__)
  asm("" : "+x"(value));
#endif
  return value;
}
inline Times opaque(Times value) { return value; }

// Left to itself, GCC turns some of these into branches that no processor can predict.
#if defined(__AVX__)
inline double max(double a, double b) {
  asm("vmaxsd %2, %1, %0" : "=x"(a) : "x"(a), "x"(b));
  return a;
}
inline double min(double a, double b) {
  asm("vminsd %2, %1, %0" : "=x"(a) : "x"(a), "x"(b));
  return a;
}
#else
inline double max(double a, double b) { return a > b ? a : b; }
inline double min(double a, double b) { return a < b ? a : b; }
#endif

inline double& at(double& value, int) { return value; }
inline double& at(Times& value, int lane) { return value[lane]; }
inline double at(const double& value, int) { return value; }
inline double at(const Times& value, int lane) { return value[lane]; }

// A bit for each lane in which a > b.
inline unsigned above(double a, double b) { return a > b; }
inline unsigned above(Times a, Times b) {
#if defined(__AVX512F__)
  return _mm512_kunpackb(_mm512_cmp_pd_mask(a.high, b.high, _CMP_GT_OQ),
                         _mm512_cmp_pd_mask(a.low, b.low, _CMP_GT_OQ));
#elif defined(__AVX__)
  return _mm256_movemask_pd(__m256d(a.high > b.high)) << 4 |
         _mm256_movemask_pd(__m256d(a.low > b.low));
#else
  return lane_bits(a > b);
#endif
}

template <class T>
inline constexpr unsigned kEveryLane = (1u << kWidth<T>)-1;

// `value` where a <= b, and 0 elsewhere.
inline double where_within(double a, double b, double value) { return a <= b ? value : 0; }
inline Times where_within(Times a, Times b, Times value) {
  return {a.low <= b.low ? value.low : Doubles{}, a.high <= b.high ? value.high : Doubles{}};
}

inline void set_at(double& values, int, double value) { values = value; }
inline void set_at(Times& values, int lane, double value) {
#if defined(__AVX512F__)
  const Doubles all = value - Doubles{};
  values.low = _mm512_mask_mov_pd(values.low, __mmask8(1u << lane), all);
  values.high = _mm512_mask_mov_pd(values.high, __mmask8(1u << lane >> 8), all);
#else
  values[lane] = value;
#endif
}

inline void add_at(double& sum, int, double value) { sum += value; }
inline void add_at(Times& sum, int lane, double value) {
#if defined(__AVX512F__)
  // A store to one lane would hold up the next load of all of them.
  const Doubles all = value - Doubles{};
  sum.low = _mm512_mask_add_pd(sum.low, __mmask8(1u << lane), sum.low, all);
  sum.high = _mm512_mask_add_pd(sum.high, __mmask8(1u << lane >> 8), sum.high, all);
#else
  sum[lane] += value;
#endif
}

template <class Visit>
inline void each_lane(unsigned lanes, Visit visit) {
  for (; lanes; lanes &= lanes - 1) visit(std::countr_zero(lanes));
}

// The draws of `Single`, for a replication in each lane.
template <class Single>
class LaneDraws {
 public:
  void start(const Replication& first_of_all, std::uint64_t name) {
    replications_ = &first_of_all;
    name_ = name;
  }

  Times time(const Duration& duration) {
    if (!duration.law) {
      taken_ += Single::kLaws > 1;
      return Times(duration.mean);
    }
    const std::uint64_t k = taken_++;
    if (k / kRows != strand_ || duration.law != law_) refill(duration.law, k / kRows);
    return in_ticks(duration.mean, rows_[k % kRows]);
  }

  void times(Duration duration, std::span<Times> out) {
    const std::uint64_t first = std::exchange(taken_, taken_ + out.size());
    if (!duration.law) return void(std::ranges::fill(out, Times(duration.mean)));
    for (std::size_t k = 0; k < out.size();) {
      const std::uint64_t strand = (first + k) / kRows;
      if (strand != strand_ || duration.law != law_) refill(duration.law, strand);
      const Floats* row = rows_ + (first + k) % kRows;
      const std::size_t end = std::min<std::size_t>(out.size(), (strand + 1) * kRows - first);
      for (; k < end; ++k) out[k] = in_ticks(duration.mean, *row++);
    }
  }

 private:
  static constexpr int kRows = Single::kStrand;

  static Times in_ticks(double mean, Floats draws) {
    constexpr double kRounder = 0x1p52;
    return mean * Times(draws) + Times(kRounder) - Times(kRounder);
  }

  [[gnu::noinline]] void refill(const Law* law, std::uint64_t strand) {
    Owners owners{replications_->seed};
    for (int lane = 0; lane < kLanes; ++lane) {
      owners.replication[lane] = first_strand(replications_[lane]) + strand;
      owners.mirrored[lane] = -int(replications_[lane].mirrored);
    }
    Sampler(*law, owners, name_).fill({rows_, 1, kRows});
    strand_ = strand;
    law_ = law;
  }

  std::uint64_t taken_ = 0, strand_ = 0, name_ = 0;
  const Law* law_ = nullptr;
  const Replication* replications_ = nullptr;
  Floats rows_[kRows]{};
};

template <class Single>
struct OwnDraws : Single {
  void times(Duration duration, std::span<double> out) {
    if (!duration.law) return std::ranges::fill(out, duration.mean), this->skip(out.size());
    for (double& each : out) each = this->time(duration);
  }
};

template <class T, class Single>
using DrawsOf = std::conditional_t<kWidth<T> == 1, OwnDraws<Single>, LaneDraws<Single>>;

}  // namespace tandemq::sim
