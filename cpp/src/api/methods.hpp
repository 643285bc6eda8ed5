// The calls that give a `Result`. Each reads its options once, and then serves any number of lines.
#pragma once

#include <functional>

#include "api/members.hpp"
#include "planning/designs.hpp"

namespace tandemq::host {

using Solver = std::function<Result(const Plant&, const Control&)>;

Solver read_evaluate(Members& options);
Solver read_simulate(Members& options);
Solver read_solve_exact(Members& options);
Solver read_decompose(Members& options);

struct ChosenMethod {
  Solver solve;
  // If all that it asks for is a tolerance, which related designs can meet together.
  std::optional<planning::DesignOptions> to_tolerance = {};
};

ChosenMethod read_method(Members& options);  // one of the first three, by the option `method`

}  // namespace tandemq::host
