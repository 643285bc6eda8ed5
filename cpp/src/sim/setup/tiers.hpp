// Which kernel can run a plant.
//
// Where no two jobs compete for anything, the times of a service follow from those of earlier
// services by a recursion, and no list of events is needed. If the counts do not depend on chance
// either, all replications take the same steps in the same order and can share a vector.
#pragma once

#include <memory>

#include "sim/forecast.hpp"
#include "sim/setup/runner.hpp"

namespace tandemq::sim {

class OrderBook;

struct TierChoice {
  Tier tier = Tier::kEvents;
  // Whether a station must be allowed to run as far ahead of the next as their buffer lets it.
  bool needs_full_lead = false;
  // Whether the next job of a book depends on the time at which it is started.
  bool starts_by_time = false;
};

// The fastest one, up to `options.fastest_tier`.
TierChoice choose_tier(const Blueprint& blueprint, const Options& options);

// The same for the runs of a forecast. `book` is that of its orders at the start, or null.
TierChoice choose_tier(const Blueprint& blueprint, const Outlook& outlook, const OrderBook* book,
                       std::int64_t runs);

// The warm-ups of consecutive replications spread evenly over a square, by the multiples of the
// plastic number's inverse powers. The mean of the two parts thins out towards both ends, so that a
// spread which is no whole number of a plant's cycles favours no part of them.
inline double warm_up_of(const Outlook& outlook, const Replication& replication) {
  const auto part = [&](std::uint64_t step) {
    return double(replication.number * step >> 11) * 0x1p-53;
  };
  return outlook.warmup +
         (part(0xc13fa9a902a6328f) + part(0x91e10da5c79e7b1c)) / 2 * outlook.warmup_spread;
}

// Roughly the nanoseconds of one service of one replication.
double service_cost(const Blueprint& blueprint, Tier tier);

// The jobs that an arc's source has put in beyond those that its target has taken, up to which the
// source may start again. A short lead keeps the stations close together in time.
std::int64_t lead_of(const Blueprint& blueprint, const ArcPlan& arc, bool full);

// Whether the places of an arc can ever hold its source back.
inline bool can_block(const ArcPlan& arc) {
  return arc.kind == ArcPlan::kJobs && arc.places < kUnlimited;
}

// Whether a station's services can be drawn ahead. See recursion/blocks.hpp.
bool suits_blocks(const NodePlan& node);

inline bool calls_crews(const Blueprint& blueprint) {
  return (blueprint.features & feature::kRepairCrews) != 0;
}

// The jobs or carriers that one service takes from an arc, and the most that one puts in.
std::int64_t taken_per_service(const Blueprint& blueprint, const ArcPlan& arc);
std::int64_t put_per_service(const Blueprint& blueprint, const ArcPlan& arc);

int lanes_per_runner();

// For the replications from `first` on.
std::unique_ptr<Runner> make_lanes(const Blueprint& blueprint, const Options& options,
                                   const TierChoice& choice, int first);
std::unique_ptr<Runner> make_run_ahead(const Blueprint& blueprint, const Options& options,
                                       const TierChoice& choice, int first);

// The outcomes of each of `options.replications`, which are at most those of one runner. False if
// the plant comes to rest short of its orders, which only the event kernel can put right.
bool forecast_in_lanes(const Blueprint& blueprint, const Options& options, const TierChoice& choice,
                       const Outlook& outlook, const OrderBook* book, std::span<double> outcomes,
                       const Poll& poll);
bool forecast_by_run_ahead(const Blueprint& blueprint, const Options& options,
                           const TierChoice& choice, const Outlook& outlook, const OrderBook* book,
                           std::span<double> outcomes, const Poll& poll);

}  // namespace tandemq::sim
