#pragma once

#include <nlohmann/json_fwd.hpp>

#include "tandemq/result.hpp"

namespace tandemq {

// The keys and values of Python's `Result.to_dict()`. An unbounded figure is written as null.
nlohmann::ordered_json to_json(const Result& result);

}  // namespace tandemq
