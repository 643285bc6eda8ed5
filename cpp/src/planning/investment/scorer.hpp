// The figures of plans: screened for the search, and compared for the answer. Work and costs are in
// nominal nanoseconds.
#pragma once

#include <map>
#include <set>

#include "planning/evaluator.hpp"
#include "planning/investment/plans.hpp"
#include "planning/investment/surrogate.hpp"

namespace tandemq::planning::investment {

using statistics::Measurement;

// Throws an `Error` if the plant is overloaded, diverges or locks up.
void require_steady(const Plant& plant, Figure figure, const EvaluateOptions& options,
                    const Watch& watch);

// Solves plans exactly if those that the budget pays for are cheap to solve.
class Scorer {
 public:
  // The search may do this `work`, in so many `trials`.
  Scorer(const Plans& given, Evaluator& own, Figure by, double budget, double work, double trials);

  const Plans& plans;
  Evaluator& evaluator;
  const Figure figure;
  const Plant start;
  const bool is_open_shop;  // which a plan can make diverge

  bool is_exact = false;
  double each = 0, spent = 0;  // on one trial, and on all so far
  // The WIP over that of a trial. Short runs tell only throughput times lead time, which leaves out
  // scrap and the parts of an assembly.
  double wip_factor = 1;
  std::set<Plan> failed;  // those that make no valid plant, or one that locks up
  std::map<Plan, Result> solved;

  // Leaves out what fails, or what the time is short of.
  std::vector<Trial> screen(const std::vector<Plan>& some, const Watch& watch);
  // A run of its own, which tells the score itself and not only differences.
  std::vector<Trial> level(const Plan& plan, const Watch& watch);
  // A short run may not have met a lock-up or a pile of lots that is sure to come.
  bool works(const Plan& plan, const Watch& watch);
  bool has_solved(const std::vector<Plan>& some) const;

  // Exactly, or on common random numbers that no earlier run has used. The first plan's warm-up
  // serves for all, unless their figures are wanted `in_full`.
  std::map<Plan, Measurement> compare(std::vector<Plan> some, const statistics::Excess& excess,
                                      double work, const Watch& watch, bool in_full = false);

  // What a tolerance is a share of. The score is this, or for a time its inverse.
  double scale(double value) const { return value + offset_; }
  double scale(const Measurement& found) const { return scale(noisy(found, figure).value); }
  double error_of(const Measurement& found) const;

 private:
  void prepare_runs(double budget, const Watch& watch);
  std::vector<Trial> solve(const Plan& plan, const Watch& watch);
  Trial trial_of(const Plan& plan, double value, double wip) const;

  double offset_ = 0, worth_ = 0;  // the latter of an exact answer
  std::optional<VariantRuns> runs_;
  std::set<Plan> steady_;
  int stream_ = 0;
};

}  // namespace tandemq::planning::investment
