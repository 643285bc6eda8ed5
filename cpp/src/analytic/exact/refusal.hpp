// Why a method does not take a plant. `evaluate` asks several methods in a few microseconds, so a
// refusal is a value, and becomes an exception only where the user asked for that method.
#pragma once

#include <optional>
#include <string>

#include "tandemq/error.hpp"

namespace tandemq {

struct Refusal {
  std::string cause;      // in a planner's words, since the `reason` of a result repeats it
  std::string rest = {};  // what someone who asked for the method reads after it, with the advice

  Error error() const { return {Error::Kind::kUnsupported, cause + rest}; }
};

inline void require(const std::optional<Refusal>& refusal) {
  if (refusal) throw refusal->error();
}

}  // namespace tandemq
