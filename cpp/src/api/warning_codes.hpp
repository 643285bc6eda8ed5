// The stable code of each warning, for programs. docs/warnings.md lists them.
#pragma once

#include <string_view>

namespace tandemq::host {

// Warnings stay plain text, which stored results and reports keep, so the code follows from the
// text. It is "other" for a text that is no known warning.
std::string_view warning_code(std::string_view warning);

}  // namespace tandemq::host
