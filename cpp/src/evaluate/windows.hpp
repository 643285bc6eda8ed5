#pragma once

#include "tandemq/evaluate.hpp"

namespace tandemq {

// The options of the Python call. At most one of `width` and `budget` is given.
struct WindowOptions {
  std::optional<int> width = {};
  std::optional<std::int64_t> budget = {};
  std::int64_t max_states = 2'000'000;
};

Result solve_windows(const Plant& plant, const WindowOptions& options, const Control& control);

}  // namespace tandemq
