// Looks for the plans with the highest score for their cost.
//
// If there are few and each can be solved exactly, all are. Otherwise each round breeds many plans,
// judges them by the surrogate, and tries those that may beat the best known ones.
#pragma once

#include "planning/investment/scorer.hpp"

namespace tandemq::planning::investment {

struct Goal {
  Objective objective;  // its money counts by the year
  double write_off_years;
  double budget;  // infinite if there is a target
  std::optional<double> target;

  // What a plan costs in each year.
  double charge(const Plans& plans, const Plan& plan) const {
    const double yearly = plans.yearly_cost(plan);
    return (plans.cost(plan) - yearly) / write_off_years + yearly;
  }
};

// The merit says which plan is best. It is the value, or else the net profit as a share of today's
// turnover, so that a tolerance means the same in both.
struct Ranked : Trial {
  double cost = 0, merit = 0;
};

using Ranks = std::vector<const Ranked*>;

struct Ranking {
  std::vector<Ranked> rows;  // the start is among them

  // Those that no cheaper one reaches, by rising cost: at most so many, evenly along their curve.
  Ranks frontier(std::size_t most = SIZE_MAX) const;
  // Those that the budget pays for, best first.
  Ranks within(double budget) const;
  // Those with at least this merit, cheapest first; or else the best one.
  Ranks reaching(double merit) const;
};

std::vector<Plan> plans_of(const Ranks& ranks);

struct Searched {
  Ranking ranking;
  bool is_cut, is_exhaustive;  // the first if the time ran out
};

double planned_trials(const Plans& plans);
Searched search(Scorer& scorer, const Goal& goal, double work, const Watch& watch);

}  // namespace tandemq::planning::investment
