#pragma once

#include <cstdlib>
#include <cstring>
#include <string_view>

namespace tandemq::host {

// Gives the host a copy of `text` for `tq_free`, if it wants one. False if there is no memory.
inline bool hand_over(std::string_view text, char** reply) noexcept {
  if (!reply) return true;
  *reply = static_cast<char*>(std::calloc(text.size() + 1, 1));
  return *reply && std::memcpy(*reply, text.data(), text.size());
}

}  // namespace tandemq::host
