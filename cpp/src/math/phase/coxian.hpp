#pragma once

#include <span>

#include "math/dense/arena.hpp"

namespace tandemq {

struct Moments {
  double first = 0;
  double second = 0;
};

// A time that starts in phase 0, and from each phase goes on to the next or ends.
struct CoxianPhase {
  double onward;
  double exit;
  double total() const { return onward + exit; }
};
using Coxian = std::span<const CoxianPhase>;

// Equal exponential phases, of which the last is skipped with some probability.
struct MixedErlang {
  double phases, skip_last;
};
MixedErlang fit_mixed_erlang(double scv);

// The probability of the slow branch, where both branches carry half of the mean.
double balanced_slow_share(double scv);

// Section 6.1 of Bierbooms et al.: mixed Erlang below an SCV of 1, balanced hyperexponential above.
// An SCV below 1 / max_phases is raised to it.
Coxian fit_coxian(double mean, double scv, int max_phases, Arena& arena);

// The moments of the time that remains from a phase drawn by `weight(phase)`.
template <class Weight>
Moments remaining_moments(Coxian time, Weight weight) {
  Moments from, mixed;
  for (int phase = int(time.size()) - 1; phase >= 0; --phase) {
    const double stay = 1 / time[phase].total();
    from.first = (1 + time[phase].onward * from.first) * stay;
    from.second = (2 * from.first + time[phase].onward * from.second) * stay;
    const double share = weight(phase);
    mixed.first += share * from.first;
    mixed.second += share * from.second;
  }
  return mixed;
}

}  // namespace tandemq
