// The calls that give a `Result`. Each reads its options once, and then serves any number of lines.
#pragma once

#include <functional>

#include "api/members.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::host {

using Solver = std::function<Result(const Plant&, const Control&)>;

Solver read_evaluate(Members& options);
Solver read_simulate(Members& options);
Solver read_solve_exact(Members& options);
Solver read_method(Members& options);  // one of those three, by the option `method`

// The keys and values of `tq.evaluate_many(lines).to_dict()`. A bad line spoils only its own row.
Answer evaluate_many(std::span<const Json> lines, Members& options, const Control& control);

}  // namespace tandemq::host
