// Keeps a search away from plans that can lock up.
#pragma once

#include <map>

#include "planning/buffers/space.hpp"

namespace tandemq::planning::buffers {

// A ring of limited buffers always has some risk. So a negligible one is accepted, but only if none
// of the plans that a search starts from is without it.
class LockUps {
 public:
  LockUps(const Space& space, int threads, const Watch& watch)
      : space_(space), threads_(threads), watch_(watch) {}

  bool is_safe(const Plan& plan) { return risk(plan) <= accepted_; }
  // Several at a time, for plans that will be asked about.
  void check(const Plans& plans);
  // Of the plans that a search could start from.
  Plans safe_ones(Plans plans);
  // Grows all buffers until they are safe, and then takes from each what it can spare. Throws an
  // `Error` if that is still more than the budget.
  Plan safe_within(double budget, const Watch& watch);

 private:
  enum Risk { kNone, kNegligible, kLocksUp };

  Risk risk(const Plan& plan);

  const Space& space_;
  const int threads_;
  const Watch watch_;
  std::map<Plan, Risk> risks_;
  Risk accepted_ = kNone;
  std::string story_;  // of the first lock-up
};

}  // namespace tandemq::planning::buffers
