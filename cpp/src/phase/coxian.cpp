#include "phase/coxian.hpp"

#include <algorithm>
#include <cmath>

namespace tandemq {

Coxian fit_coxian(double mean, double scv, int max_phases, Arena& arena) {
  // Rounding must not cost an SCV of exactly 1 / k another phase.
  constexpr double kSlack = 1e-13;
  if (scv > 1 + kSlack) {
    const double root = std::sqrt((scv - 1) / (scv + 1));
    const double fast = (1 + root) / mean;
    const double slow = 2 / ((scv + 1) * (1 + root) * mean);  // (1 - root) / mean
    CoxianPhase* phases = arena.take<CoxianPhase>(2);
    phases[0] = {slow * root, fast - slow * root};
    phases[1] = {0, slow};
    return {phases, 2};
  }
  scv = std::max(1.0 / max_phases, scv);  // in this order it also replaces a NaN
  const int count = std::min(max_phases, int(std::ceil((1 - 2 * kSlack) / scv)));
  const double k = count;
  const double root = std::sqrt(std::max(0.0, k * (1 + scv - k * scv)));
  const double skip_last = count == 1 ? 0 : std::clamp((k * scv - root) / (1 + scv), 0.0, 1.0);
  const double rate = (k - skip_last) / mean;
  CoxianPhase* phases = arena.take<CoxianPhase>(count);
  std::fill(phases, phases + count, CoxianPhase{rate, 0});
  if (count > 1) phases[count - 2] = {rate * (1 - skip_last), rate * skip_last};
  phases[count - 1] = {0, rate};
  return {phases, std::size_t(count)};
}

}  // namespace tandemq
