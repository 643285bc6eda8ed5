// The options of `allocate_buffers`, for both doors.
#pragma once

#include "api/members.hpp"
#include "planning/buffers/allocation.hpp"

namespace tandemq::host {

planning::AllocationOptions read_allocation(Members& options, const Plant& plant);

// Only `maximum`, which decides what is planned.
planning::AllocationOptions read_maxima(Members& options, const Plant& plant);

Answer run_allocation(const Plant& plant, Members& options, const Control& control);

}  // namespace tandemq::host
