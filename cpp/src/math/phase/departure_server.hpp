// The departure server's Markovian arrival process (Bierbooms et al., section 5 and appendix B).
//
// A job that leaves finds the next buffer in one of three situations: it was blocked (i), it takes
// the last place (ii), or it leaves a place free (iii). In the first two a clock, Db or Df, runs
// until that buffer has a place again, and the next job cannot leave before it stops.
//
// A state is a service phase paired with a clock state, numbered so that every move goes to a
// higher number: the local block is triangular.
#pragma once

#include <array>
#include <span>

#include "math/dense/arena.hpp"
#include "math/phase/coxian.hpp"

namespace tandemq {

enum Situation { kBlocked, kFull, kNotFull, kSituations };

// What lies downstream. With no clocks the server is the line's last, and is never blocked.
struct Downstream {
  Coxian blocked_clock, full_clock;
  bool has_places = false;  // without any, situation (iii) cannot occur
  double blocked_to_not_full = 0;
  double full_to_not_full = 0;
  double not_full_to_full = 0;
};

struct ServerState {
  static constexpr int kMoves = 4;  // the clock and the service can each advance or end
  std::array<int, kMoves> to;       // an unused move leads to the state itself at rate 0
  std::array<double, kMoves> rate;
  std::array<double, kSituations> departure;  // by the situation that the job finds
  double total;
  bool branches = false;  // otherwise only the first move is used, and solves skip the others
};

struct DepartureServer {
  std::span<const ServerState> serving;
  // The clock alone. A job that ends starved state c starts service in serving state c.
  std::span<const ServerState> starved;
  int situations;
  std::array<int, kSituations> start;  // the state after a departure, by its situation
};

DepartureServer make_departure_server(Coxian service, const Downstream& downstream, Arena& arena);

}  // namespace tandemq
