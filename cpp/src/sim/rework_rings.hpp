// How often a ring of limited buffers fills up, by importance sampling.
#pragma once

#include <optional>

#include "tandemq/error.hpp"
#include "tandemq/plant.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::sim {

// A lock-up that takes more jobs than this on average does not end a plant's run: at a job a second
// it comes once in thirty years.
inline constexpr double kJobsOfALifetime = 1e9;

struct LockUp {
  double jobs;  // that come before it
  Error error;
};

// The likeliest lock-up of a ring, unless all are too rare to be measured. The plant reaches a
// typical state within `services_to_fill` services, and all trials together take `most_services`.
std::optional<LockUp> likeliest_full_ring(const Plant& plant, double services_to_fill,
                                          double most_services, const Poll& poll);

}  // namespace tandemq::sim
