// The least slack first. The present time is the same for all lots, and so is left out.
#pragma once

#include "model/rules/rule.hpp"

namespace tandemq::rules {

inline constexpr Rule kSlack{"slack", [](const WaitingLot& lot) { return lot.due - lot.rest; }};

}  // namespace tandemq::rules
