// The highest priority first.
#pragma once

#include "model/rules/rule.hpp"

namespace tandemq::rules {

inline constexpr Rule kPriority{"priority", [](const WaitingLot& lot) { return -lot.priority; }};

}  // namespace tandemq::rules
