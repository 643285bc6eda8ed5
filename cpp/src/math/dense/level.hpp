#pragma once

namespace tandemq {

// The instruction set that the kernels in this binary are compiled for.
const char* instruction_set();

}  // namespace tandemq
