// The decomposition of a plant. The papers' method is accurate where cycles vary, but it sees a
// stop or a long tail only as a variance, and needs many phases for a steady cycle. Flow
// decomposition takes all these, and is less accurate where cycles vary. So flow decomposition
// solves the line, and is corrected by how far it is from the papers' method on the nearest line
// which that method takes.
#pragma once

#include "analytic/decomposition/iteration.hpp"
#include "analytic/flow/flow.hpp"
#include "statistics/watch.hpp"

namespace tandemq::decomposition {

inline constexpr std::string_view kName = "decomposition";
inline constexpr std::string_view kByFlowAlone =
    "This is flow decomposition, which treats jobs as a fluid. Its error is unknown and can be "
    "several percent.";

// The `variant` of the Python call.
enum class Choice { kAuto, kBalanced, kPublished, kFlow };

struct Settings {
  Choice choice = Choice::kAuto;
  int max_sweeps = 1000;
  Options options = {};  // flow decomposition has the same `max_residual` and `observe`
};

// Of a plant with no other features than those of flow decomposition.
std::optional<Refusal> refusal(const Plant& plant);

// Takes the iteration of the papers' method to its fixed point, in place of `converge`.
using Iterate = std::function<void(Iteration&)>;

Result decompose(const Plant& plant, const Settings& settings, const Watch& watch,
                 const Iterate& iterate = {});

}  // namespace tandemq::decomposition
