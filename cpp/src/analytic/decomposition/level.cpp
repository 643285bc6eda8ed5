#include "analytic/decomposition/level.hpp"

namespace tandemq::decomposition {

Level::Level(Coxian arrival, const DepartureServer& server, std::span<const ServerState> states,
             Arena& arena)
    : arrival_(arrival), server_(server), states_(states) {
  const int count = entries_below();
  double* totals = arena.take<double>(count);
  for (int d = 0; d < count; ++d) totals[d] = states[d].total;
  double* stay = arena.take<double>(arrival.size() * count);
  mean_stay_ = stay;
  for (const CoxianPhase& phase : arrival) {
    const double total = phase.total();
    for (int d = 0; d < count; ++d) stay[d] = 1 / (total + totals[d]);
    stay += count;
  }
}

// Back substitution in -local x = b, where source(a, d, pack) gives the right-hand side.
template <class Source>
void Level::solve(Rows out, Source source) const {
  const int count = entries_below();
  const int situations = server_.situations;
  const ServerState* const states = states_.data();
  out.top(count).clear();
  with_packs(out.packs(), [&](auto packs) {
    for (int a = int(arrival_.size()) - 1; a >= 0; --a) {
      const double onward = arrival_[a].onward;
      const double* stay = mean_stay_ + std::ptrdiff_t(a) * count;
      const auto right_side = source(a);
      for (int d = count - 1; d >= 0; --d) {
        const ServerState& state = states[d];
        const double mean_stay = stay[d];
        const auto substitute = [&](auto moves) {
          for (int j = 0; j < packs; ++j) {
            const auto at = [&](int row) -> Doubles& { return out.data[row * packs + j]; };
            Doubles sum = right_side(d, d * packs + j, j) + onward * at(d);
            for (int move = moves - 1; move >= 0; --move) {
              sum += state.rate[move] * at(state.to[move]);
            }
            at(d) = sum * mean_stay;
          }
        };
        state.branches ? substitute(std::integral_constant<int, ServerState::kMoves>{})
                       : substitute(std::integral_constant<int, 1>{});
      }
      for (int s = 0; s < situations; ++s) {
        for (int j = 0; j < packs; ++j) {
          out.data[(count + a * situations + s) * packs + j] =
              out.data[server_.start[s] * packs + j];
        }
      }
    }
  });
}

void Level::rise(Rows values, Rows out) const {
  solve(out, [&](int a) {
    return [exit = arrival_[a].exit, values](int, int index, int) {
      return exit * values.data[index];
    };
  });
}

void Level::fall(Rows out) const {
  solve(out, [&](int a) {
    return [this, first = a * server_.situations](int d, int, int pack) {
      Doubles rates{};
      for (int s = 0; s < kSituations; ++s)
        rates += states_[d].departure[s] * unit(first + s, pack);
      return rates;
    };
  });
}

void Level::stay(Rows out) const {
  solve(out, [](int) { return [](int, int, int pack) { return unit(0, pack); }; });
}

Tally Level::carry(Rows below, Rows above, Rows up) const {
  const int count = entries_below();
  const int situations = server_.situations;
  Tally tally{.arrivals = below.row_sum(0)};
  double* __restrict inflow = below[0];
  double* __restrict outflow = up[0];
  up.clear();
  for (int a = 0; a < int(arrival_.size()); ++a) {
    const CoxianPhase phase = arrival_[a];
    const double* stay = mean_stay_ + std::ptrdiff_t(a) * count;
    for (int s = 0; s < situations; ++s) inflow[server_.start[s]] += above[0][a * situations + s];
    for (int d = 0; d < count; ++d) {
      const ServerState& state = states_[d];
      const double time = inflow[d] * stay[d];
      inflow[state.to[0]] += time * state.rate[0];
      if (state.branches) {
        for (int move = 1; move < ServerState::kMoves; ++move) {
          inflow[state.to[move]] += time * state.rate[move];
        }
      }
      inflow[d] = time * phase.onward;
      outflow[d] += time * phase.exit;
      tally.time += time;
    }
  }
  return tally;
}

}  // namespace tandemq::decomposition
