// The parts of a stored line that only a shop has.
#pragma once

#include "model/json_values.hpp"

namespace tandemq::json_values {

// One name, or a list of them.
std::vector<std::string> read_rule(const Json& value);

// Comes before the stations, whose changeovers name families.
void note_families(const Json& routes, RecordReader& reader);

void read_work_centre(const Json& station, Node& node);

// With the mix that releases them.
void read_routes(const Json& document, const RecordReader& reader, Plant& plant);

}  // namespace tandemq::json_values
