// The calls that plan and decide. Each gives the keys and values of its Python result's
// `to_dict()`.
#pragma once

#include "api/members.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::host {

Answer run_compare(const Plant& base, Members& options, const Control& control);
Answer run_bottlenecks(const Plant& plant, Members& options, const Control& control);
Answer run_gradient(const Plant& plant, Members& options, const Control& control);
Answer run_forecast(const Plant& plant, Members& options, const Control& control);

}  // namespace tandemq::host
