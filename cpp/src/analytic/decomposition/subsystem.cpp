#include "analytic/decomposition/subsystem.hpp"

#include "analytic/decomposition/flows.hpp"
#include "analytic/decomposition/slab.hpp"

namespace tandemq::decomposition {
namespace {

// What follows an entry into level b + 1, as columns of a matrix with a row per entry.
enum Outlook {
  kFirstMoment,    // of the time until the next departure
  kSecondMoment,   //
  kOneDeparture,   // the probability of a departure before the next arrival
  kTwoDepartures,  // and of two
  kOutlooks
};

// Level b + 2, where only the departure server moves: fills in the moments of `outlook` and returns
// the level's reflection. The arrival server restarts in phase 0, which has the first columns.
Rows solve_blocked_level(const DepartureServer& server, Rows outlook, int columns, Arena& arena) {
  const int p = int(server.serving.size());
  const Rows reflection = Rows::zeros(arena, p, columns);
  const int packs = packs_for(server.situations);
  for (int d = p - 1; d >= 0; --d) {
    const ServerState& state = server.serving[d];
    const double stay = 1 / state.total;
    double first = 1, second = 0;
    for (int move = 0; move < ServerState::kMoves; ++move) {
      const int to = state.to[move];
      first += state.rate[move] * outlook[to][kFirstMoment];
      second += state.rate[move] * outlook[to][kSecondMoment];
    }
    outlook[d][kFirstMoment] = first * stay;
    outlook[d][kSecondMoment] = (2 * first * stay + second) * stay;
    for (int j = 0; j < packs; ++j) {
      Doubles finds{};
      for (int s = 0; s < kSituations; ++s) finds += state.departure[s] * unit(s, j);
      for (int move = 0; move < ServerState::kMoves; ++move) {
        finds += state.rate[move] * reflection.pack(state.to[move])[j];
      }
      reflection.pack(d)[j] = finds * stay;
    }
  }
  return reflection;
}

void count_departures(Rows to_bottom, Rows outlook, Arena& arena) {
  const int p = outlook.rows;
  const Rows next = Rows::zeros(arena, to_bottom.cols, kOutlooks);
  for (int i = 0; i < next.rows; ++i) {
    next[i][kOneDeparture] = 1;
    next[i][kTwoDepartures] = to_bottom.row_sum(p + i);
  }
  multiply_add(to_bottom.top(p), next, outlook, outlook);
}

double share(double part, double whole) { return std::min(1.0, part / std::max(whole, 1e-300)); }

}  // namespace

Solution solve(const Subsystem& subsystem, const Options& options, Arena& arena) {
  const DepartureServer server =
      make_departure_server(subsystem.service, subsystem.downstream, arena);
  const Level empty(subsystem.arrival, server, server.starved, arena);
  const Level filled(subsystem.arrival, server, server.serving, arena);
  const int p = filled.entries_below();
  const int r = filled.entries_above();
  const auto row = [&](int cols) { return Rows::zeros(arena, 1, cols); };

  const Rows to_bottom = Rows::uninitialised(arena, p + r, r);
  filled.fall(to_bottom);
  keep_passable(to_bottom);
  const Rows outlook = Rows::zeros(arena, p, kOutlooks);
  const Rows reflection = solve_blocked_level(server, outlook, r, arena);
  count_departures(to_bottom, outlook, arena);
  const Removed full_level(filled, to_bottom, reflection, arena);
  const Flows flows = solve_flows({empty, filled, to_bottom, subsystem.places}, reflection,
                                  options.solver, options.poll, arena);

  // Levels b + 1 and b + 2, per unit of the flow that fills the buffer.
  const Rows after_filling = row(kOutlooks), after_release = row(kOutlooks);
  const Rows releasing = row(r), blocking = row(p);
  multiply(flows.filling, outlook, after_filling);
  full_level.returning(flows.filling, row(r), releasing);
  const double full_time = filled.carry(flows.filling, releasing, blocking).time;
  double blocked_time = 0;
  for (int d = 0; d < p; ++d) blocked_time += blocking[0][d] * outlook[d][kFirstMoment];
  const double releases = normalise(releasing);
  for (int s = 0; s < server.situations; ++s) {
    for (int j = 0; j < outlook.packs(); ++j) {
      after_release.data[j] += releasing[0][s] * outlook.pack(server.start[s])[j];
    }
  }

  const double filling = flows.filling_flow;
  const double top_time = filling * (full_time + blocked_time);
  const double time = flows.empty_time + flows.between.time + top_time;
  const double jobs = flows.between.arrivals + filling * (1 + releases);  // equation (7)
  const double* full = after_filling[0];
  const double* blocked = after_release[0];
  Solution solution{};
  solution.throughput = jobs / time;
  solution.starved = flows.empty_time / time;
  solution.buffer_level = (flows.between.height + subsystem.places * top_time) / time;
  solution.starvation = remaining_moments(subsystem.arrival, [&](int phase) {
    double weight = 0;
    for (int s = 0; s < server.situations; ++s) {
      weight += flows.emptying[0][phase * server.situations + s];
    }
    return weight * (flows.emptying_flow / jobs);  // equation (8)
  });
  solution.blocked_clock = {blocked[kFirstMoment], blocked[kSecondMoment]};
  solution.full_clock = {full[kFirstMoment], full[kSecondMoment]};
  if (subsystem.places == 0) return solution;

  solution.blocked_to_not_full = share(blocked[kTwoDepartures], blocked[kOneDeparture]);
  solution.full_to_not_full = share(full[kTwoDepartures], full[kOneDeparture]);
  // The paper divides by all arrivals that are not blocked. The balanced variant makes the flow out
  // of situation (iii) equal the flow into it.
  solution.not_full_to_full =
      options.variant == Variant::kPublished
          ? share(filling, flows.between.arrivals + filling)
          : share(filling * (full[kTwoDepartures] + releases * blocked[kTwoDepartures]),
                  flows.between.arrivals);
  return solution;
}

}  // namespace tandemq::decomposition
