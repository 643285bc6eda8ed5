// The earliest due date first.
#pragma once

#include "model/rules/rule.hpp"

namespace tandemq::rules {

inline constexpr Rule kEdd{"edd", [](const WaitingLot& lot) { return lot.due; }};

}  // namespace tandemq::rules
