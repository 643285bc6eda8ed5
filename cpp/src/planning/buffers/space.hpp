// The buffer plans that are allowed, what they cost, and what they are judged by.
#pragma once

#include <numeric>

#include "planning/buffers/allocation.hpp"
#include "planning/variant_means.hpp"

namespace tandemq::planning::buffers {

// The rows of each buffer that is planned. A row is one place, or those abreast on a conveyor.
using Plan = std::vector<std::int64_t>;
using Plans = std::vector<Plan>;
using Figures = Means::value_type;

inline constexpr std::int64_t kMostPlaces = std::int64_t(kPlanPlaces.high);
inline constexpr double kSlack = 1 + 1e-12;  // a sum of costs may round upward
// The figures of a plan that locks up. They are finite, so that a search can do sums with them.
inline constexpr Figures kLocked{1e-100, 1e100, 1e100};
inline constexpr double kPastLimit = -1000;  // a merit below that of any plan within the limits

inline double sum_of(const auto& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

inline double dot(const Plan& plan, const auto& weights) {
  return std::inner_product(plan.begin(), plan.end(), weights.begin(), 0.0);
}

inline std::vector<double> doubles(const Plan& plan) { return {plan.begin(), plan.end()}; }

// The positions of the values from the largest down. Equal ones keep their order.
std::vector<std::size_t> ranking(const std::vector<double>& values);

struct Space {
  // Keeps a reference to the plant. Throws an `Error` for bounds or costs that it cannot have.
  Space(const Plant& own, const AllocationOptions& options);

  std::size_t size() const { return arcs.size(); }
  double spent(const Plan& plan) const { return dot(plan, cost); }
  bool allows(const Plan& plan, double budget) const;
  bool could_grow(const Plan& plan, double budget) const;
  // Throws an `Error` if the plant cannot start with it.
  Plant plant_with(const Plan& plan) const;

  // The plan with `rows(k)` in each buffer, as far as its bounds allow.
  Plan clipped(const auto& rows) const {
    Plan plan(size());
    for (std::size_t k = 0; k < size(); ++k)
      plan[k] = std::int64_t(std::clamp(double(rows(k)), double(low[k]), double(high[k])));
    return plan;
  }
  // Spends what is left, on a row each in the order of priority.
  Plan filled(Plan plan, double budget, std::vector<double> priority = {}) const;
  // Spends the budget in nearly the proportions of another plan.
  Plan scaled(std::vector<double> like, double budget) const;
  // Equal buffers, counted in finished jobs: four wheels are as much as one frame.
  Plan even(double budget) const;
  // Room to gather what a station takes or puts out at once, and for the jobs that Little's law
  // asks for. A series without randomness needs no more.
  Plan least_for(double throughput) const;
  // That for the highest throughput which the budget allows, and the rest spread evenly.
  Plan least_within(double budget) const;

  // Whether only the throughput counts, so that nothing is gained by leaving space unused.
  bool spends_all() const { return !objective.money && objective.needs_only_throughput(); }
  // A gain in the score is a share of the throughput, or of the money that the plant moves. `paid`
  // is for the places, and `excess` the share by which the limits are broken.
  double score(const Figures& figures, double paid) const;
  double excess(const Figures& figures) const;
  double merit(const Figures& figures, double paid) const;

  const Plant* plant;
  bool is_series;  // in which no plan locks up, and a further place never does harm
  Objective objective;
  double ceiling = INFINITY;  // a throughput that no buffers can beat
  std::vector<int> arcs;
  Plan low, high, present, lanes;
  Plan quantity;  // the rows that leave together; fewer than that may gain nothing
  Plan step;      // the rows that make a difference
  // Of a row: what it takes of the total or the budget, its cost, and what it takes of a profit.
  std::vector<double> cost, price, charge;
  double grain = 1;  // the least difference in cost that is worth telling apart

 private:
  void add(int arc, const AllocationOptions& options);

  std::vector<double> pieces_, held_, gathered_;
  double turnover_ = 1;
};

}  // namespace tandemq::planning::buffers
