// The lot with the fewest steps left first.
#pragma once

#include "model/rules/rule.hpp"

namespace tandemq::rules {

inline constexpr Rule kFewestSteps{"fewest_steps",
                                   [](const WaitingLot& lot) { return lot.steps_left; }};

}  // namespace tandemq::rules
