// One level of a subsystem's quasi-birth-death process, seen through its entries and exits.
//
// An arrival restarts the arrival server, so a level is entered from below in one of p states, the
// departure server's. A departure restarts the departure server, so it is entered from above in one
// of r states, an arrival phase paired with a situation. Every matrix here has a row per entry,
// those from below first, and p + r is far less than the level's number of states.
#pragma once

#include <span>

#include "math/dense/rows.hpp"
#include "math/phase/coxian.hpp"
#include "math/phase/departure_server.hpp"

namespace tandemq::decomposition {

// Sums over a stretch of levels, on the scale of the flows that enter it.
struct Tally {
  double time = 0;
  double height = 0;    // time, weighted by the levels above the stretch's lowest
  double arrivals = 0;  // entries from below into any of its levels
};

// The local block is the Kronecker sum of two triangular generators. It is never stored: solves
// with it run through the arrival phases and hold one row per server state.
class Level {
 public:
  Level(Coxian arrival, const DepartureServer& server, std::span<const ServerState> states,
        Arena& arena);

  int entries_below() const { return int(states_.size()); }
  int entries_above() const { return int(arrival_.size()) * server_.situations; }
  int entries() const { return entries_below() + entries_above(); }

  // out = (probabilities of leaving upwards, by state) x `values`.
  void rise(Rows values, Rows out) const;

  // The probabilities of leaving downwards, by the entry into the level below.
  void fall(Rows out) const;

  // The mean stay, in column 0.
  void stay(Rows out) const;

  // Follows the flows that enter from below and above to the flow `up` that leaves upwards.
  // Overwrites `below`.
  Tally carry(Rows below, Rows above, Rows up) const;

 private:
  template <class Source>
  void solve(Rows out, Source source) const;

  Coxian arrival_;
  const DepartureServer& server_;
  std::span<const ServerState> states_;
  const double* mean_stay_;  // by arrival phase and state
};

}  // namespace tandemq::decomposition
