#include "analytic/exact/exact.hpp"

#include <algorithm>
#include <cmath>

#include "model/wording.hpp"

namespace tandemq::analytic {
namespace {

chain::Span whole(const Line& line) { return {0, int(line.stations.size()) - 1}; }

}  // namespace

void require_balance(double states, double residual, int passes) {
  if (residual <= kMaxResidual) return;
  throw Error(Error::Kind::kConvergence, "the balance equations of " + grouped(states) +
                                             " states hold only to " + general(residual, 2) +
                                             " after " + grouped(passes) +
                                             " passes; use tandemq.simulate");
}

chain::Size count_whole(const Line& line, double stop_above) {
  return chain::count_states(line, whole(line), stop_above);
}

// Iteration needs more passes for a long buffer, slow repairs and many phases. Elimination works
// within a band whose width is the number of states at one level of the longest buffer.
double chain_cost(const Line& line, double states) {
  constexpr double kCall = 150'000;
  double levels = 2, phases = 1, repair_in_jobs = 0;
  for (const Station& station : line.stations) {
    const std::int64_t places = std::min(station.buffer, line.wip_limit);
    if (places != kUnlimited) levels = std::max(levels, double(places) + 2);
    phases = std::max({phases, station.service.scv, 1 / station.service.scv});
    if (!station.failures) continue;
    repair_in_jobs = std::max(repair_in_jobs, station.failures->repair.mean / station.service.mean);
  }
  const double count = double(line.stations.size()), band = states / levels;
  const double passes =
      30 + 6 * levels * (1 + std::sqrt(repair_in_jobs) / 2) * std::pow(phases, .25);
  const double iterating = 0.6 * passes * (2 + count);
  const double eliminating = 1.2 * band * band + 10 * band;
  return kCall + states * (100 + 25 * count + std::min(iterating, eliminating));
}

Result solve_whole(const Plant& plant, const Line& line, const Poll& poll) {
  const chain::Solution solved = solve_chains(line, {{whole(line)}}, kResidualGoal, poll)[0];
  require_balance(solved.states, solved.residual, solved.iterations);
  Result result = as_exact(occupancy_result(plant, line, solved.stations));
  result.chain = {std::int64_t(solved.states), int(line.stations.size()), solved.residual};
  return result;
}

}  // namespace tandemq::analytic
