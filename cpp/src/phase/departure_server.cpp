#include "phase/departure_server.hpp"

namespace tandemq {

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
  for (int c = 0; c < clocks; ++c) starved[c] = {{c, c, c, c}, {}, {}, 0};
  for (int c = 0; c < running; ++c) {
    const bool blocked = c < blocked_phases;
    const CoxianPhase phase =
        blocked ? downstream.blocked_clock[c] : downstream.full_clock[c - blocked_phases];
    starved[c].to[0] = phase.onward > 0 ? c + 1 : c;
    starved[c].to[1] = running + (blocked || stopped == 1 ? 0 : 1);
    starved[c].rate = {phase.onward, phase.exit};
    starved[c].total = phase.total();
    starved[c].branches = true;
  }

  // The Kronecker sum of service and clock, then the states in which a finished job is held.
  const int held = int(service.size()) * clocks;
  ServerState* serving = arena.take<ServerState>(held + running);
  for (int offset = 0; const CoxianPhase& phase : service) {
    for (int c = 0; c < clocks; ++c) {
      const ServerState& clock = starved[c];
      const int self = offset + c;
      ServerState& state = serving[self];
      const int next_phase = phase.onward > 0 ? self + clocks : self;
      state = {{next_phase, self, self, self}, {phase.onward}, {}, 0, c < running};
      if (state.branches) {
        state.to = {offset + clock.to[0], offset + clock.to[1], next_phase, held + c};
        state.rate = {clock.rate[0], clock.rate[1], phase.onward, phase.exit};
      } else {
        for (int next = 0; next < kSituations; ++next) {
          state.departure[next] = phase.exit * finds[c - running][next];
        }
      }
      state.total = clock.total + phase.total();
    }
    offset += clocks;
  }
  for (int c = 0; c < running; ++c) {
    const ServerState& clock = starved[c];
    const int self = held + c;
    serving[self] = {
        {held + clock.to[0], self, self, self}, {clock.rate[0]}, {clock.rate[1]}, clock.total};
  }
  return {{serving, std::size_t(held + running)},
          {starved, std::size_t(clocks)},
          situations,
          {0, blocked_phases, running + kNotFull}};
}

}  // namespace tandemq
