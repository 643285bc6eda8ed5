#include "dense/rows.hpp"

#include <algorithm>
#include <numeric>

namespace tandemq {
namespace {

template <bool kAdd, int kRows, int kPacks>
inline void multiply_tile(Rows a, Rows b, Rows addend, Rows out, int row, int pack) {
  Doubles sum[kRows][kPacks];
  for (int i = 0; i < kRows; ++i) {
    for (int j = 0; j < kPacks; ++j) sum[i][j] = kAdd ? addend.pack(row + i)[pack + j] : Doubles{};
  }
  for (int k = 0; k < b.rows; ++k) {
    for (int i = 0; i < kRows; ++i) {
      for (int j = 0; j < kPacks; ++j) sum[i][j] += a[row + i][k] * b.pack(k)[pack + j];
    }
  }
  for (int i = 0; i < kRows; ++i) {
    for (int j = 0; j < kPacks; ++j) out.pack(row + i)[pack + j] = sum[i][j];
  }
}

template <bool kAdd, int kPacks>
inline void multiply_panel(Rows a, Rows b, Rows addend, Rows out, int pack) {
  // Enough independent sums to hide the latency of a multiply-add, and few enough for registers.
  constexpr int kRows = kPacks == 3 && kDoubles < 8 ? 4 : 6;
  int row = 0;
  for (; row + kRows <= a.rows; row += kRows) {
    multiply_tile<kAdd, kRows, kPacks>(a, b, addend, out, row, pack);
  }
  for (; row + 2 <= a.rows; row += 2) multiply_tile<kAdd, 2, kPacks>(a, b, addend, out, row, pack);
  if (row < a.rows) multiply_tile<kAdd, 1, kPacks>(a, b, addend, out, row, pack);
}

template <bool kAdd>
inline void multiply_panels(Rows a, Rows b, Rows addend, Rows out) {
  int pack = 0;
  for (; pack + 3 <= b.packs; pack += 3) multiply_panel<kAdd, 3>(a, b, addend, out, pack);
  if (b.packs - pack == 2) multiply_panel<kAdd, 2>(a, b, addend, out, pack);
  if (b.packs - pack == 1) multiply_panel<kAdd, 1>(a, b, addend, out, pack);
}

}  // namespace

void multiply(Rows a, Rows b, Rows out) { multiply_panels<false>(a, b, out, out); }

void multiply_add(Rows a, Rows b, Rows addend, Rows out) {
  multiply_panels<true>(a, b, addend, out);
}

void expected_visits(Rows moves, double* leak, Rows visits) {
  const int states = moves.rows;
  visits.clear();
  for (int i = 0; i < states; ++i) visits[i][i] = 1;
  with_packs(moves.packs, [&](auto packs) {
    for (int k = 0; k < states; ++k) {
      const double stays = 1 / std::accumulate(moves[k] + k + 1, moves[k] + states, leak[k]);
      const double lost = leak[k] * stays;
      for (int j = 0; j < packs; ++j) {
        moves.pack(k)[j] *= stays;
        visits.pack(k)[j] *= stays;
      }
      for (int i = 0; i < states; ++i) {
        if (i == k) continue;
        const double via = moves[i][k];
        leak[i] += via * lost;
        for (int j = 0; j < packs; ++j) {
          moves.pack(i)[j] += via * moves.pack(k)[j];
          visits.pack(i)[j] += via * visits.pack(k)[j];
        }
      }
    }
  });
}

void stationary_distribution(Rows moves, double* distribution) {
  const int states = moves.rows;
  int last = 0;
  for (; last < states - 1; ++last) {
    const double onward = std::accumulate(moves[last] + last + 1, moves[last] + states, 0.0);
    if (onward < kNegligible) break;  // the later states are transient
    const double stays = 1 / onward;
    for (int i = last + 1; i < states; ++i) {
      const double via = moves[i][last] * stays;
      for (int j = last + 1; j < states; ++j) moves[i][j] += via * moves[last][j];
      moves[i][last] = via;
    }
  }
  std::fill(distribution + last, distribution + states, 0.0);
  double total = distribution[last] = 1;
  const auto normalise = [&](int from) {
    for (int i = from; i <= last; ++i) distribution[i] /= total;
    total = 1;
  };
  for (int k = last - 1; k >= 0; --k) {
    distribution[k] = 0;
    for (int i = k + 1; i <= last; ++i) distribution[k] += distribution[i] * moves[i][k];
    total += distribution[k];
    if (total > 1 / kNegligible) normalise(k);
  }
  normalise(0);
}

}  // namespace tandemq
