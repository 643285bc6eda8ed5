#include "math/phase/coxian.hpp"

#include <algorithm>
#include <cmath>

namespace tandemq {

// Rounding must not cost an SCV of exactly 1 / k another phase.
constexpr double kSlack = 1e-13;

MixedErlang fit_mixed_erlang(double scv) {
  const double k = std::ceil((1 - 2 * kSlack) / scv);
  const double root = std::sqrt(std::max(0.0, k * (1 + scv - k * scv)));
  return {k, k == 1 ? 0 : std::clamp((k * scv - root) / (1 + scv), 0.0, 1.0)};
}

double balanced_slow_share(double scv) {
  return 1 / ((scv + 1) * (1 + std::sqrt((scv - 1) / (scv + 1))));
}

Coxian fit_coxian(double mean, double scv, int max_phases, Arena& arena) {
  if (scv > 1 + kSlack) {
    const double share = balanced_slow_share(scv);
    const double slow = 2 * share / mean, fast = 2 * (1 - share) / mean;
    const double onward = share * (fast - slow);
    CoxianPhase* phases = arena.take<CoxianPhase>(2);
    phases[0] = {onward, fast - onward};
    phases[1] = {0, slow};
    return {phases, 2};
  }
  // In this order the maximum also replaces a NaN.
  const auto [k, skip_last] = fit_mixed_erlang(std::max(1.0 / max_phases, scv));
  const int count = int(k);
  const double rate = (k - skip_last) / mean;
  CoxianPhase* phases = arena.take<CoxianPhase>(count);
  std::fill(phases, phases + count, CoxianPhase{rate, 0});
  if (count > 1) phases[count - 2] = {rate * (1 - skip_last), rate * skip_last};
  phases[count - 1] = {0, rate};
  return {phases, std::size_t(count)};
}

}  // namespace tandemq
