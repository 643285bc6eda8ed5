#include "math/dense/rows.hpp"

#include <algorithm>
#include <numeric>

namespace tandemq {
namespace {

// Calls body(order) with a compile-time constant and returns true, if the order is one that most
// subsystems have. The loops then unroll, and a whole matrix stays in registers.
template <class Body>
inline bool with_small_order(int order, Body body) {
  switch (order) {
    case 3:
      return body(std::integral_constant<int, 3>{}), true;
    case 4:
      return body(std::integral_constant<int, 4>{}), true;
    case 6:
      return body(std::integral_constant<int, 6>{}), true;
    case 9:
      return body(std::integral_constant<int, 9>{}), true;
  }
  return false;
}

template <bool kAdd, int kOrder>
inline void multiply_by_square(Rows a, const Doubles* b, const Doubles* addend, Doubles* out) {
  constexpr int kPacks = packs_for(kOrder);
  Doubles factor[kOrder * kPacks];
  for (int k = 0; k < kOrder * kPacks; ++k) factor[k] = b[k];
  const double* row = a[0];
  for (int at = 0; at < a.rows * kPacks; at += kPacks, row += kPacks * kDoubles) {
    for (int j = 0; j < kPacks; ++j) {
      Doubles sum = kAdd ? addend[at + j] + row[0] * factor[j] : row[0] * factor[j];
      for (int k = 1; k < kOrder; ++k) sum += row[k] * factor[k * kPacks + j];
      out[at + j] = sum;
    }
  }
}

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
  const auto by_square = [&](auto order) {
    multiply_by_square<kAdd, decltype(order)::value>(a, b.data, addend.data, out.data);
  };
  if (b.rows == b.cols && with_small_order(b.rows, by_square)) return;
  int pack = 0;
  for (; pack + 3 <= b.packs(); pack += 3) multiply_panel<kAdd, 3>(a, b, addend, out, pack);
  if (b.packs() - pack == 2) multiply_panel<kAdd, 2>(a, b, addend, out, pack);
  if (b.packs() - pack == 1) multiply_panel<kAdd, 1>(a, b, addend, out, pack);
}

template <class Order, class Packs>
void find_visits(Order states, Packs packs, Doubles* __restrict moves, double* __restrict leak,
                 Doubles* __restrict visits) {
  constexpr bool kUnrolls = !std::is_same_v<Order, int>;
  const auto eliminate = [&](int k) __attribute__((always_inline)) {
    const auto move = [&](int from, int to) {
      return moves[from * packs + to / kDoubles][to % kDoubles];
    };
    double leaves = leak[k];
    for (int to = k + 1; to < states; ++to) leaves += move(k, to);
    const double stays = 1 / leaves, lost = leak[k] * stays;
    for (int j = 0; j < packs; ++j) {
      moves[k * packs + j] *= stays;
      visits[k * packs + j] *= stays;
    }
    for (int i = 0; i < states; ++i) {
      if (i == k) continue;
      const double via = move(i, k);
      leak[i] += via * lost;
      for (int j = 0; j < packs; ++j) {
        moves[i * packs + j] += via * moves[k * packs + j];
        visits[i * packs + j] += via * visits[k * packs + j];
      }
    }
  };
  for (int i = 0; i < states; ++i) {
    for (int j = 0; j < packs; ++j) visits[i * packs + j] = unit(i, j);
  }
  if constexpr (kUnrolls) {
#pragma GCC unroll 9
    for (int k = 0; k < Order::value; ++k) eliminate(k);
  } else {
    for (int k = 0; k < states; ++k) eliminate(k);
  }
}

template <class Order>
void find_stationary(Order states, double* __restrict cells, double* __restrict distribution) {
  const int width = packs_for(states) * kDoubles;
  const auto moves = [=](int row) { return cells + row * width; };
  int last = 0;
  for (; last < states - 1; ++last) {
    const double onward = std::accumulate(moves(last) + last + 1, moves(last) + states, 0.0);
    if (onward < kNegligible) break;  // the later states are transient
    const double stays = 1 / onward;
    for (int i = last + 1; i < states; ++i) {
      const double via = moves(i)[last] * stays;
      for (int j = last + 1; j < states; ++j) moves(i)[j] += via * moves(last)[j];
      moves(i)[last] = via;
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
    for (int i = k + 1; i <= last; ++i) distribution[k] += distribution[i] * moves(i)[k];
    total += distribution[k];
    if (total > 1 / kNegligible) normalise(k);
  }
  normalise(0);
}

}  // namespace

void multiply(Rows a, Rows b, Rows out) { multiply_panels<false>(a, b, out, out); }

void multiply_add(Rows a, Rows b, Rows addend, Rows out) {
  multiply_panels<true>(a, b, addend, out);
}

void expected_visits(Rows moves, double* leak, Rows visits) {
  const auto small = [&](auto order) {
    const std::integral_constant<int, packs_for(decltype(order)::value)> packs;
    find_visits(order, packs, moves.data, leak, visits.data);
  };
  if (with_small_order(moves.rows, small)) return;
  with_packs(moves.packs(),
             [&](auto packs) { find_visits(moves.rows, packs, moves.data, leak, visits.data); });
}

void stationary_distribution(Rows moves, double* distribution) {
  const auto find = [&](auto order) { find_stationary(order, moves[0], distribution); };
  if (!with_small_order(moves.rows, find)) find(moves.rows);
}

}  // namespace tandemq
