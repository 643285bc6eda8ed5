// JSON text from and for a host.
#pragma once

#include <cstddef>
#include <nlohmann/json_fwd.hpp>
#include <string>

namespace tandemq::host {

using Json = nlohmann::json;
using Answer = nlohmann::ordered_json;

// Each is above what the largest line that `tq.load` takes needs.
inline constexpr std::size_t kMaxBytes = 64'000'000, kMaxValues = 12'000'000;
inline constexpr std::size_t kMaxParts = 4'000'000, kMaxDepth = 32;

// Throws an `Error` for anything but one JSON object within those limits, with no key given twice.
// `what` names the text in the message.
Json read_object(const char* text, const std::string& what);

std::string written(const Answer& answer);

// A value as a message shows it.
std::string described(const Json& value);

}  // namespace tandemq::host
