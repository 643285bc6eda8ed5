// Unlimited buffers in a saturated series. Such a buffer grows without bound unless what follows it
// is faster than what feeds it. If it grows, neither side ever waits for the other, and the two
// sides are separate saturated lines.
#pragma once

#include <functional>
#include <vector>

#include "tandemq/plant.hpp"
#include "tandemq/result.hpp"

namespace tandemq::statistics {

using Solve = std::function<Result(const Plant&)>;
using Refine = std::function<Result(const Plant&, double tolerance)>;

// The nodes from `first` to before `end` of a plain series, as a saturated line.
Plant section(const Plant& series, int first, int end);

// The position after each row of nodes that is joined by limited buffers.
std::vector<int> section_ends(const Plant& series);

// The warning for the buffers in front of these stations.
std::string grows_without_bound(const std::string& stations);

// Whether the slowest stations all take the same time for every job that enters the line.
bool has_constant_bottleneck(const Plant& series);

// The first node of each independent part. `screen` gives the throughputs that decide it, and
// `refine`, if there is one, those that are too close to tell apart.
std::vector<int> independent_parts(const Plant& series, const Solve& screen, const Refine& refine);

// The result of the whole from those of its independent parts.
Result joined(const Plant& series, const std::vector<Result>& parts);

// Applies `solve`, which must take unlimited buffers that do not grow, to a plain series. Without
// a `screen`, `solve` serves as one.
Result solve_in_sections(const Plant& series, const Solve& solve, const Solve& screen = {},
                         const Refine& refine = {});

}  // namespace tandemq::statistics
