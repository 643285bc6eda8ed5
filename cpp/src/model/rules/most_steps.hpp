// The lot with the most steps left first.
#pragma once

#include "model/rules/rule.hpp"

namespace tandemq::rules {

inline constexpr Rule kMostSteps{"most_steps",
                                 [](const WaitingLot& lot) { return -lot.steps_left; }};

}  // namespace tandemq::rules
