// What the chosen plan, each of its options and the plans around it gain and earn.
#pragma once

#include "planning/investment/invest.hpp"
#include "planning/investment/winner.hpp"

namespace tandemq::planning::investment {

// Fills in the purchase, its actions, its ties and the frontier. They come from fresh runs, since
// the search's own figures favour the plans that it liked.
Investment appraised(Scorer& scorer, const Ranking& ranking, const Goal& goal,
                     const Confirmed& winner, const std::optional<Accounts>& accounts, double work);

}  // namespace tandemq::planning::investment
