// The plans that can be made of some options, and the steps from one plan to another.
#pragma once

#include <cmath>
#include <functional>
#include <random>

#include "planning/investment/options.hpp"

namespace tandemq::planning::investment {

// Throws an `Error` for a plan that makes no valid plant. It runs on the caller's thread alone.
using PlantMaker = std::function<Plant(const Plan&)>;

// The standard's distributions differ between libraries, and its engines do not.
struct Chance {
  std::mt19937_64 engine;

  double share() { return double(engine() >> 11) * 0x1p-53; }
  template <class Items>
  const auto& any_of(const Items& items) {
    return items[engine() % items.size()];
  }
};

class Plans {
 public:
  // Throws an `Error` that names an option which is not valid on its own.
  Plans(std::vector<Option> given, PlantMaker maker);

  const std::vector<Option> options;
  const PlantMaker plant;
  const Plan nothing;
  Plan start;                   // from which gains count
  double most_load = INFINITY;  // of a valid plan's stations and crews

  std::optional<Plant> valid_plant(const Plan& plan) const;

  // The cost has the first year's yearly cost in it.
  double cost(const Plan& plan) const;
  double yearly_cost(const Plan& plan) const;
  std::string label(const Plan& plan) const;  // "Third welder, 6 x Place before Paint"

  // Everything that goes together, with the costlier of two options that do not. Each is bought as
  // often as the budget would allow if it were the only one.
  Plan fullest(double budget = INFINITY) const;
  // Each option added to the start, and each taken out of the fullest plan or put into it. Options
  // that are worthless without each other show their worth in the second half.
  std::vector<Plan> extremes() const;
  // Every plan that the budget pays for, or none if there are more than `limit`.
  std::vector<Plan> all_within(double budget, double limit) const;
  // The plans with one step more, or less, of one option.
  std::vector<Plan> next_to(const Plan& plan, int sign) const;
  // With one to three options changed, by small steps more often than by large ones.
  Plan varied(Plan plan, Chance& chance) const;
  // Cut at random until the budget pays for it, and then mostly filled up again.
  Plan fitted(Plan plan, double budget, Chance& chance) const;

  // An option that is bought pushes its rivals out.
  Plan with(Plan plan, std::size_t option, int count) const;

 private:
  int room(const Plan& plan, std::size_t option, double money) const;

  std::vector<std::vector<std::size_t>> rivals_;
};

int pieces_in(const Plan& plan);
// Without those that stand before.
std::vector<Plan> distinct(std::vector<Plan> plans);
// Of the stations and the crews.
std::vector<double> loads_of(const Plant& plant);

}  // namespace tandemq::planning::investment
