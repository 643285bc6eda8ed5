// First in, first out.
#pragma once

#include "model/rules/rule.hpp"

namespace tandemq::rules {

inline constexpr Rule kFifo{"fifo", [](const WaitingLot& lot) { return lot.joined; }};

}  // namespace tandemq::rules
