// Small dense matrices for inner loops, where a general library's set-up costs more than the
// arithmetic. Rows are padded with zeros to whole vectors.
#pragma once

#include <algorithm>
#include <cstddef>
#include <type_traits>

#include "math/dense/arena.hpp"
#include "math/dense/simd.hpp"

namespace tandemq {

// A probability that changes no result, yet whose square and inverse are still ordinary numbers.
inline constexpr double kNegligible = 1e-120;

// Calls body(packs), with a compile-time constant in the commonest cases.
template <class Body>
inline void with_packs(int packs, Body body) {
  if (packs == 1) return body(std::integral_constant<int, 1>{});
  if (packs == 2) return body(std::integral_constant<int, 2>{});
  body(packs);
}

// Pack `pack` of the unit row vector with its 1 in `column`.
inline Doubles unit(int column, int pack) {
  Doubles lanes;
  for (int lane = 0; lane < kDoubles; ++lane) lanes[lane] = lane;
  return lanes == double(column - pack * kDoubles) ? Doubles{} + 1 : Doubles{};
}

// The vectors that hold a row.
constexpr int packs_for(int cols) { return int(unsigned(cols + kDoubles - 1) / kDoubles); }

// A view: copying it copies no numbers. At 16 bytes it is passed in registers.
struct Rows {
  Doubles* data = nullptr;
  int rows = 0;
  int cols = 0;

  static Rows uninitialised(Arena& arena, int rows, int cols) {
    return {arena.take<Doubles>(std::size_t(rows) * packs_for(cols)), rows, cols};
  }
  static Rows zeros(Arena& arena, int rows, int cols) {
    const Rows matrix = uninitialised(arena, rows, cols);
    matrix.clear();
    return matrix;
  }

  int packs() const { return packs_for(cols); }
  Doubles* pack(int row) const { return data + std::ptrdiff_t(row) * packs(); }
  double* operator[](int row) const { return reinterpret_cast<double*>(pack(row)); }
  Rows top(int count) const { return {data, count, cols}; }
  Rows bottom(int count) const { return {pack(rows - count), count, cols}; }

  void clear() const {
    // A call of memset costs more than a single vector does.
    pack(rows) == data + 1 ? void(*data = Doubles{}) : std::fill(data, pack(rows), Doubles{});
  }
  void assign(Rows other) const { std::copy(other.data, other.pack(rows), data); }
  void scale(double factor) const {
    for (Doubles* entry = data; entry != pack(rows); ++entry) *entry *= factor;
  }
  double row_sum(int row) const {
    Doubles sum{};
    for (int k = 0; k < packs(); ++k) sum += pack(row)[k];
    for (int half = kDoubles / 2; half > 0; half /= 2) {
      for (int lane = 0; lane < half; ++lane) sum[lane] += sum[lane + half];
    }
    return sum[0];
  }
};

// out = a b. `out` must not overlap a or b.
void multiply(Rows a, Rows b, Rows out);

// out = addend + a b. `out` may be the addend.
void multiply_add(Rows a, Rows b, Rows addend, Rows out);

// The expected visits (I - P)^-1 of a chain that moves by `moves` (P) and from state i is lost
// with probability leak[i] = 1 - sum_j P_ij. Pivots are sums, as in Grassmann, Taksar and Heyman's
// elimination, so every entry has full relative accuracy. Overwrites `moves` and `leak`.
void expected_visits(Rows moves, double* leak, Rows visits);

// The stationary distribution of a chain, by the same elimination. Only the off-diagonal entries
// count, so `moves` may hold probabilities or rates. Overwrites `moves`.
void stationary_distribution(Rows moves, double* distribution);

}  // namespace tandemq
