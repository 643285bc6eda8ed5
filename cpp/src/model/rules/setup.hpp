// The shortest set-up first.
#pragma once

#include "model/rules/rule.hpp"

namespace tandemq::rules {

inline constexpr Rule kSetup{"setup", [](const WaitingLot& lot) { return lot.setup; },
                             Rule::kWithServer};

}  // namespace tandemq::rules
