#pragma once

#include <functional>

namespace tandemq {

// Long kernels call this between pieces of work. To stop one, throw from it.
using Poll = std::function<void()>;

inline void never_stop() {}

}  // namespace tandemq
