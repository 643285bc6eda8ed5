#pragma once

#include <nlohmann/json_fwd.hpp>

#include "tandemq/plant.hpp"

namespace tandemq {

inline constexpr int kFormatVersion = 3;

// The validated plant of a stored line, of any format version. "format" and "version" may be
// left out. Crews, and the products of a mix, are in the order of their names. Throws an `Error`.
Plant plant_from_json(const nlohmann::json& document);

double seconds_in(std::string_view unit);  // of time

}  // namespace tandemq
