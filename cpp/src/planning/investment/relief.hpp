// The plan from which a shop's gains count: nothing, or one with which it keeps up.
#pragma once

#include "planning/investment/scorer.hpp"

namespace tandemq::planning::investment {

// Sets the start of the plans and their limit on loads. Returns what the user should know of them.
std::vector<std::string> find_start(Plans& plans, Evaluator& evaluator, Figure figure,
                                    double budget);

}  // namespace tandemq::planning::investment
