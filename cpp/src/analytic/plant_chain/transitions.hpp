// The transitions between numbered states, and the states that a chain keeps returning to.
#pragma once

#include <cstdint>
#include <vector>

#include "analytic/chain/balance.hpp"

namespace tandemq::plant_chain {

using Numbers = std::vector<std::int32_t>;

// Transitions are added state by state, in the order of their sources.
struct Transitions {
  std::int32_t size() const { return std::int32_t(first.size()) - 1; }
  void add(std::int32_t to, double how_fast) {
    if (to == size()) return;
    target.push_back(to);
    rate.push_back(how_fast);
  }
  void end_state() { first.push_back(std::ssize(target)); }

  std::vector<std::int64_t> first{0};
  Numbers target;
  std::vector<double> rate;
};

// Each set of states that reach one another and nothing else, in rising order.
std::vector<Numbers> closed_classes(const Transitions& moves);

// The stationary distribution on a closed class. Empties `moves`, to make room.
chain::Balance stationary(Transitions& moves, const Numbers& states, chain::Vector& x,
                          const Poll& poll);

}  // namespace tandemq::plant_chain
