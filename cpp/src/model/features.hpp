// What a plant has beyond single servers in a row. Each engine lists the features that it models,
// and refuses all others by name.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "tandemq/plant.hpp"

namespace tandemq {

using Features = std::uint64_t;

namespace feature {

enum : Features {
  kArrivals = 1 << 0,  // with any entry buffer
  kBlocking = 1 << 1,  // before service
  kWipLimit = 1 << 2,
  kServers = 1 << 3,
  kScrap = 1 << 4,
  kTransit = 1 << 5,
  kBreakdowns = 1 << 6,  // any stop at all
  kClockStops = 1 << 7,
  kCycleStops = 1 << 8,
  kSeveralStops = 1 << 9,  // at one station
  kRepairCrews = 1 << 10,
  kLinks = 1 << 11,  // other arcs than one from each node to the next, in that order
  kAssembly = 1 << 12,
  kMerge = 1 << 13,
  kSplitAll = 1 << 14,
  kSplitFree = 1 << 15,
  kShares = 1 << 16,
  kQuantity = 1 << 17,
  kCarriers = 1 << 18,
  kBatch = 1 << 19,
  kPack = 1 << 20,
  kYields = 1 << 21,
  kSequence = 1 << 22,
  kMix = 1 << 23,
  kProductTimes = 1 << 24,
  kChangeover = 1 << 25,
  kCrews = 1 << 26,
  kOperator = 1 << 27,
  kAttended = 1 << 28,
  kCalendar = 1 << 29,
  kRoutes = 1ULL << 30,  // with their lots, set-ups, moves, sampled steps and scrap
  kRules = 1ULL << 31,
  kQueueLimit = 1ULL << 32,
  kMinBatch = 1ULL << 33,
  kSetter = 1ULL << 34,
  kAlternatives = 1ULL << 35,
  kFamilies = 1ULL << 36,
  kTeardown = 1ULL << 37,
  kOperators = 1ULL << 38,
  kTransfer = 1ULL << 39,
  kLevels = 1ULL << 40,  // at which stations halt
  kRestart = 1ULL << 41,
  kCatchUp = 1ULL << 42,
  kRigidBelt = 1ULL << 43,  // a conveyor that does not accumulate
};

// For any field that only the event kernel of lines with links models. It needs a bit of its own
// only when another kernel opts in.
inline constexpr Features kLinkEventsOnly = Features{1} << 63;

// The controls of a packaging line.
inline constexpr Features kControls = kLevels | kRestart | kCatchUp | kRigidBelt;

// What a `Line` can hold.
inline constexpr Features kSeries =
    kArrivals | kBlocking | kWipLimit | kServers | kScrap | kTransit | kBreakdowns | kClockStops;

}  // namespace feature

// Any field that is off its default sets its bit.
Features features_of(const Plant& plant);

// The same for one station with its stops, for one link or step, and for the plant's own fields.
Features features_of(const Node& node);
Features features_of(const Arc& arc);
Features features_of(const Step& step);
Features own_features(const Plant& plant);

struct FeatureUse {
  Features feature;
  std::string phrase;  // "servers=2 at station 'Paint'"
};

// The first use of each of the `wanted` features that the plant has.
std::vector<FeatureUse> feature_uses(const Plant& plant, Features wanted = ~Features{0});

// "<method> cannot model servers=2 at station 'Paint'"
std::string cannot_model(const Plant& plant, Features supported, std::string_view method);

// Throws that as an `Error` of the kind kUnsupported, if the plant has other features.
void require_only(const Plant& plant, Features supported, std::string_view method);

}  // namespace tandemq
