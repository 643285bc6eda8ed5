// What brings the loads of an overloaded shop below 1, by arithmetic.
#pragma once

#include "planning/levers.hpp"
#include "statistics/watch.hpp"

namespace tandemq::planning {

struct Remedy {
  Lever lever;
  double load;  // with it
};

// A station or crew with a load of 1 or more. Each remedy is enough for it on its own.
struct Overload {
  std::string name;
  double load;
  std::vector<Remedy> remedies = {};
};

// The highest load first. Those for which the time is short get no remedies.
std::vector<Overload> overloads_of(const Plant& shop, const Watch& watch);

}  // namespace tandemq::planning
