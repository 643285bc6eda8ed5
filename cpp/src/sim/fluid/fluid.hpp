// A high-speed line as a flow of material, which changes only when a stop begins or ends, or a
// buffer runs full or empty. The cost of a run follows its stops, and not its jobs.
#pragma once

#include "tandemq/plant.hpp"

namespace tandemq::sim {

// The relative error in the throughput that may come of treating this plant's jobs as a flow.
// Infinite unless it is a series of stations with stops, limited buffers and at most one calendar.
double fluid_bias(const Plant& plant);

// The stops of all stations together that fall on each job.
double stops_per_job(const Plant& plant);

}  // namespace tandemq::sim
