// The lowest critical ratio first: the time that is left over the work that is left.
#pragma once

#include "model/rules/rule.hpp"

namespace tandemq::rules {

inline constexpr Rule kCr{
    "cr", [](const WaitingLot& lot) { return (lot.due - lot.now) / (lot.rest > 0 ? lot.rest : 1); },
    Rule::kWithTime};

}  // namespace tandemq::rules
