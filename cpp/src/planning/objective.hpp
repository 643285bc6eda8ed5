// The figure by which changes to a plant are judged.
#pragma once

#include <array>

#include "statistics/paired.hpp"

namespace tandemq::planning {

using statistics::Figure;

// In the order of `Figure`.
inline constexpr std::array kObjectiveNames{"throughput", "sojourn", "tardiness", "on_time"};

// Without a name it is the lead time of a shop with arrivals, and else the throughput. Throws an
// `Error` if the name is unknown, or if the plant has no such figure to improve.
Figure objective_of(const Plant& plant, const std::string& name);

bool has_due_times(const Plant& plant);

// Lateness is a mean over all pieces, of which those without a due time are on time.
double value_of(const Result& result, Figure figure);

// What errors are set against, since lateness itself may be 0.
double scale_of(const Result& result, Figure figure);

// The difference with the sign of a gain: more throughput or pieces on time, or less time.
statistics::Difference gain_of(const statistics::Measurement& variant,
                               const statistics::Measurement& base, Figure figure);

// A profit per time is the margin of the jobs that are sold, less the costs.
struct Money {
  double margin = 0;         // of a good job
  double holding_cost = 0;   // of a job in the plant, per time
  double demand = INFINITY;  // output beyond this rate earns nothing
};

struct Limits {
  std::optional<double> min_throughput = {}, max_sojourn = {}, max_wip = {}, max_tardiness = {},
                        min_on_time = {};
};

// What designs are chosen by: a figure or else a profit, under limits.
struct Objective {
  // The room that a design has to a limit, which is negative if it breaks it.
  struct Slack {
    const char* limit;
    double value, error, scale;
  };

  Figure figure = Figure::kThroughput;
  std::optional<Money> money = {};
  Limits limits = {};

  const char* name() const { return money ? "profit" : kObjectiveNames[int(figure)]; }
  double sign() const {
    return money || figure == Figure::kThroughput || figure == Figure::kOnTime ? 1 : -1;
  }
  bool needs_only_throughput() const;
  // The figure with the sign of a gain. `cost` is the design's own, per time.
  statistics::Noisy score(const statistics::Measurement& found, double cost) const;
  // What a tolerance is a share of.
  double scale(const Result& result, double cost) const;
  std::vector<Slack> slacks(const statistics::Measurement& found) const;
};

// Designs may differ in anything, so any figure that the plant has will do. Without a name it is
// the profit if there is money. Throws an `Error` for what does not fit together.
Objective checked_objective(const Plant& plant, const std::string& name,
                            const std::optional<Money>& money, const Limits& limits);

}  // namespace tandemq::planning
