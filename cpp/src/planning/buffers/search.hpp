// Local search for the best plan within a budget, and for the cheapest that reaches a goal.
#pragma once

#include "planning/buffers/scorer.hpp"

namespace tandemq::planning::buffers {

// When the watch runs out, each method returns the best that it has.
class Search {
 public:
  // Keeps references to the first three.
  Search(const Space& space, LockUps& lockups, Scorer& scorer, const Watch& watch)
      : space_(space), lockups_(lockups), scorer_(scorer), watch_(watch) {}

  // The first must be safe, and wins a tie.
  Plan best_of(const Plans& plans);
  // `start` may have another cost, and the answer may then lock up if all near it do. With a `goal`
  // for the throughput it stops once that is reached, or is out of reach.
  Plan improve(const Plan& start, double budget, bool thorough, std::optional<double> goal = {});
  // The cheapest plan with a throughput of `goal`, if `most` buys one.
  std::optional<Plan> cheapest(const Plan& start, double goal, double most, bool thorough);
  // Adds the best of the plans that were tried and keep the budget and the limits.
  void add_finalists(Plans& finalists, const Plans& tried, double budget, std::size_t count);
  // For a noisy scorer, whose finalists keep the limits.
  Plan best_in_longer_runs(const Plans& finalists);
  // Spends what a plan leaves of the budget, unless that does harm wherever it goes.
  Plan with_the_rest(const Plan& plan, double budget);

 private:
  std::vector<double> merits(const Plans& plans);
  bool qualifies(const Plan& plan, double budget) const;
  double take_best(Plan& best, Plans moves, double least_gain);

  const Space& space_;
  LockUps& lockups_;
  Scorer& scorer_;
  const Watch watch_;
};

}  // namespace tandemq::planning::buffers
