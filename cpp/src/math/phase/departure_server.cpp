#include "math/phase/departure_server.hpp"

namespace tandemq {
namespace {

using Targets = std::array<int, ServerState::kMoves>;
using Rates = std::array<double, ServerState::kMoves>;
using Departures = std::array<double, kSituations>;

// Number by number, since copying a state that has just been built stalls the processor.
inline void set(ServerState& state, Targets to, Rates rate, Departures departure, double total,
                bool branches) {
  for (int move = 0; move < ServerState::kMoves; ++move) {
    state.to[move] = to[move];
    state.rate[move] = rate[move];
  }
  for (int next = 0; next < kSituations; ++next) state.departure[next] = departure[next];
  state.total = total;
  state.branches = branches;
}

}  // namespace

DepartureServer make_departure_server(Coxian service, const Downstream& downstream, Arena& arena) {
  const int blocked_phases = int(downstream.blocked_clock.size());
  const int running = blocked_phases + int(downstream.full_clock.size());
  const int situations = running == 0 ? 1 : downstream.has_places ? 3 : 2;

  // After the running clock states come the stopped ones, which differ in what the next job finds.
  const int stopped = situations == 3 ? 3 : 1;
  std::array<std::array<double, kSituations>, 3> finds{};
  if (situations == 3) {
    finds[kBlocked] = {0, 1 - downstream.blocked_to_not_full, downstream.blocked_to_not_full};
    finds[kFull] = {0, 1 - downstream.full_to_not_full, downstream.full_to_not_full};
    finds[kNotFull] = {0, downstream.not_full_to_full, 1 - downstream.not_full_to_full};
  } else {
    finds[0][situations - 1] = 1;
  }

  const int clocks = running + stopped;
  ServerState* starved = arena.take<ServerState>(clocks);
  for (int c = running; c < clocks; ++c) set(starved[c], {c, c, c, c}, {}, {}, 0, false);
  for (int c = 0; c < running; ++c) {
    const bool blocked = c < blocked_phases;
    const CoxianPhase phase =
        blocked ? downstream.blocked_clock[c] : downstream.full_clock[c - blocked_phases];
    const int next = phase.onward > 0 ? c + 1 : c;
    const int end = running + (blocked || stopped == 1 ? 0 : 1);
    set(starved[c], {next, end, c, c}, {phase.onward, phase.exit}, {}, phase.total(), true);
  }

  // The Kronecker sum of service and clock, then the states in which a finished job is held.
  const int held = int(service.size()) * clocks;
  ServerState* serving = arena.take<ServerState>(held + running);
  for (int offset = 0; const CoxianPhase& phase : service) {
    for (int c = 0; c < clocks; ++c) {
      const ServerState& clock = starved[c];
      const int self = offset + c;
      const int next_phase = phase.onward > 0 ? self + clocks : self;
      const double total = clock.total + phase.total();
      if (c < running) {
        set(serving[self], {offset + clock.to[0], offset + clock.to[1], next_phase, held + c},
            {clock.rate[0], clock.rate[1], phase.onward, phase.exit}, {}, total, true);
      } else {
        const Departures& share = finds[c - running];
        set(serving[self], {next_phase, self, self, self}, {phase.onward},
            {phase.exit * share[0], phase.exit * share[1], phase.exit * share[2]}, total, false);
      }
    }
    offset += clocks;
  }
  for (int c = 0; c < running; ++c) {
    const ServerState& clock = starved[c];
    const int self = held + c;
    set(serving[self], {held + clock.to[0], self, self, self}, {clock.rate[0]}, {clock.rate[1]},
        clock.total, false);
  }
  return {{serving, std::size_t(held + running)},
          {starved, std::size_t(clocks)},
          situations,
          {0, blocked_phases, running + kNotFull}};
}

}  // namespace tandemq
