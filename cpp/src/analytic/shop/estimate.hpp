// The figures of an open shop, from its network of queues.
#pragma once

#include "analytic/exact/refusal.hpp"
#include "model/features.hpp"
#include "statistics/watch.hpp"

namespace tandemq::shop {

inline constexpr std::string_view kName = "the network estimate";

// Of the rules it takes only "fifo", and of the crews only those that no station calls.
inline constexpr Features kSupported = feature::kRoutes | feature::kRules | feature::kServers |
                                       feature::kTeardown | feature::kBreakdowns |
                                       feature::kSeveralStops | feature::kCrews;

std::optional<Refusal> refusal(const Plant& shop);

// For a shop that has only those features, and no `refusal`.
Result estimate(const Plant& shop, const Watch& watch);

}  // namespace tandemq::shop
