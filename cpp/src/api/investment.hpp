// The call `invest`. Each reader refuses the keys that are left.
#pragma once

#include "api/members.hpp"
#include "planning/investment/invest.hpp"

namespace tandemq::host {

// Without a plant the options' paths are only compared, for a caller who makes the plants.
planning::investment::InvestOptions read_invest(Members& options, const Plant* plant);

// Nothing without a margin.
std::optional<planning::investment::Terms> read_terms(Members& options);

Answer run_invest(const Plant& plant, Members& options, const Control& control);

}  // namespace tandemq::host
