// Numbers and names as messages write them. None of it depends on the host's locale.
#pragma once

#include <string>
#include <string_view>

#include "tandemq/error.hpp"

namespace tandemq {

std::string general(double value, int digits = 6);  // 0.0123, 1e+06
std::string grouped(double value);                  // 7,000,000
std::string figure(double value, int digits = 4);   // 12.30, 1,234 or "unbounded"
std::string shown(double value);                    // every digit that it has
std::string shown(std::string_view name);           // quoted, short and on one line

inline Error invalid(const std::string& message) { return {Error::Kind::kInput, message}; }

// "<field> is <value>; give <advice>"
Error refusal(const std::string& field, const std::string& value, const std::string& advice);

// `station` may be empty.
Error overloaded(double supply, double capacity, std::string_view station,
                 std::string_view time_unit);

}  // namespace tandemq
