// What a host can ask.
#pragma once

#include <string_view>

#include "api/document.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::host {

// The answer of a call about a line. `options` is an object or null.
Answer answer(std::string_view call, const Plant& plant, const Json& options,
              const Control& caller);

bool has_uncertainty(const Json& line);

// For a line that has some: throws an `Error` if the call would promise without allowing for it.
void refuse_uncertain(std::string_view call);

// The answer to a whole request.
Answer answer(const Json& request, const Control& caller = {});

}  // namespace tandemq::host
