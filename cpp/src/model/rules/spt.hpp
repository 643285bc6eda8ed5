// The shortest processing time first.
#pragma once

#include "model/rules/rule.hpp"

namespace tandemq::rules {

inline constexpr Rule kSpt{"spt", [](const WaitingLot& lot) { return lot.run; }};

}  // namespace tandemq::rules
