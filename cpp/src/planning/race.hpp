// The best of many designs. They run in rounds of growing length on common random numbers, and
// after each round those drop out that are plainly worse than the leader or plainly break a limit.
#pragma once

#include "planning/designs.hpp"
#include "planning/objective.hpp"

namespace tandemq::planning {

// A smaller share of the objective is no reason to prefer a design, even if it is known exactly.
inline constexpr double kNegligibleLead = 1e-6;

struct RaceOptions : DesignOptions {
  Objective objective = {};
  std::vector<double> costs = {};  // of each design per time, or none; they lessen a profit
  double most_nanoseconds = statistics::kMostNanoseconds;  // of nominal work
  bool searches_for_lock_ups = true;                       // or leaves that to the caller
  // Each design's figures where they are known already: exact, or all from one paired run.
  std::vector<const statistics::Measurement*> known = {};
};

struct Winner {
  std::size_t index = 0;
  // The other designs that seem within the tolerance of it or may be better, the best first.
  std::vector<std::size_t> ties = {};
  std::vector<std::size_t> level = {};  // those of them that cannot be told from it
  // By how much any design may be better, with 95% confidence, as a share of the objective.
  double shortfall = 0;
  bool converged = true;   // whether that is within the tolerance
  std::size_t failed = 0;  // the designs that are invalid or have no steady state
  std::vector<std::string> warnings = {};
};

// Throws an `Error` if no design has an answer within the limits.
Winner race(const Plant& base, const Designs& designs, const RaceOptions& options,
            const Watch& watch);

// The figures come from a run of the winner that had no part in choosing it.
struct Selection {
  Winner winner;
  std::string objective;
  double value = 0, error = 0;
  Result result;
};

Selection select_best(const Plant& base, const Designs& designs, const RaceOptions& options,
                      const Control& control);

template <class Visit>
void each_field(const Selection& found, Visit visit) {
  visit("index", found.winner.index);
  visit("ties", found.winner.ties);
  visit("objective", found.objective);
  visit("value", found.value);
  visit("value_error", found.error);  // a reply with the key "error" is a refusal
  visit("shortfall", found.winner.shortfall);
  visit("failed", found.winner.failed);
  visit("converged", found.winner.converged);
  visit("warnings", found.winner.warnings);
  visit("result", found.result);
}

}  // namespace tandemq::planning
