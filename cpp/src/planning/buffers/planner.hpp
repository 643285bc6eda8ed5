// From a budget, a margin or a target to a plan that has been confirmed on fresh random numbers.
#pragma once

#include "planning/buffers/search.hpp"

namespace tandemq::planning::buffers {

struct Found {
  Plan plan;
  Result result;
};

inline double error_of(const Result& result) { return result.throughput_error.value_or(0); }

// These two hold only beyond the result's error. The second gives the name of a limit, or null.
inline bool reaches(const Result& result, double goal) {
  return (result.throughput - error_of(result)) * (1 + 1e-11) >= goal;
}
const char* broken_limit(const Limits& limits, const Result& result);

struct Planner {
  // Each throws an `Error` if no plan keeps the limits.
  Found within_budget(double budget, double tolerance) const;
  Found for_profit(double most, double tolerance) const;
  Found for_target(double goal, double tolerance) const;

  // The tolerance to which so much nominal work confirms a plan of about this budget.
  double precision(double wanted, double budget, double nanoseconds) const;
  // What a run that only measures a plan may cost, where a series gets so much. The events of a
  // plant take further beyond their nominal cost.
  double work(double nanoseconds) const {
    return nanoseconds * effort * (space.is_series ? 1 : 0.25);
  }

  Space space;
  Tools& tools;
  Watch searching, watch;  // the first runs out sooner, which leaves time to evaluate the plan
  double effort;           // a factor on the work
  // With conveyors, the work to which each plan's tolerance is fitted, or else 0. No plan is then
  // evaluated more precisely than its own flow allows, as single jobs cost a hundred times as much.
  double flow_work;

 private:
  Plans starts(double budget) const;
  Found best_from(const Plans& starts, double budget, double tolerance) const;
  Plan winner(Plans finalists) const;
  Search search(Scorer& scorer, const char* stage, double done) const;
  bool learn(const Found& found, Scorer& scorer) const;
  double affordable(const Plan& plan, double tolerance) const;
  Found evaluated(const Plan& plan, double tolerance) const;
  Result tested(const Plant& plant, double goal, double tolerance, const Watch& own) const;
  double ceiling_for(double goal, double tolerance) const;
  Found first_plan(double goal, double tolerance) const;
  Error out_of_reach(double goal, const std::string& cause) const;
  std::string limiting_station(const Result* result = nullptr) const;
};

BufferPoint point_of(const Space& space, const Plan& plan);

// Throughput against space. Each point is the plan's own result plus a difference on common random
// numbers. It is empty if the watch runs out first.
std::vector<BufferPoint> curve_through(const Planner& planner, const Found& found,
                                       const Watch& watch);

// The least with which the plant still reaches the goal, as its `result` does without it.
std::optional<std::int64_t> least_wip_limit(const Plant& plant, const Result& result, double goal,
                                            const Evaluator& evaluator, const Watch& watch);

// Notes on a WIP limit or carriers that keep the buffers from filling.
std::vector<std::string> binding_limits(const Plant& plant, const Result& result);

}  // namespace tandemq::planning::buffers
