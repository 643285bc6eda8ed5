// The full Markov chain of a series.
#pragma once

#include "analytic/exact/markov.hpp"

namespace tandemq::analytic {

inline constexpr std::string_view kExactName = "the exact solver";
// The share of the flow that may fail to balance: what a solver aims at, and what it must reach.
inline constexpr double kResidualGoal = 1e-11, kMaxResidual = 1e-9;

// Throws unless the residual is small enough.
void require_balance(double states, double residual, int passes);

chain::Size count_whole(const Line& line, double stop_above);

// In nanoseconds, as `statistics::simulation_cost`.
double chain_cost(const Line& line, double states);

// The line must have passed `times_refusal` and `unlimited_refusal`.
Result solve_whole(const Plant& plant, const Line& line, const Poll& poll);

}  // namespace tandemq::analytic
