#pragma once

#include <cfenv>
#include <cstdint>

namespace tandemq::host {

// Some hosts trap on a division by zero, round another way, or flush small numbers to zero. This
// sets the default floating-point mode while it lives, and then gives the host its own back.
class DefaultArithmetic {
#if defined(__MINGW64__) && defined(__x86_64__)
  // MinGW's fesetenv leaves out the vector unit, which does nearly all the arithmetic.
 public:
  DefaultArithmetic() {
    // The modes in which Windows starts a thread, so that a call's other threads compute alike.
    const std::uint16_t x87 = 0x027f;
    const std::uint32_t vector = 0x1f80;
    __asm__ volatile("fnstenv %0; stmxcsr %1; fnclex; fldcw %2; ldmxcsr %3"
                     : "=m"(hosts_x87_), "=m"(hosts_vector_)
                     : "m"(x87), "m"(vector)
                     : "memory");
  }
  ~DefaultArithmetic() {
    __asm__ volatile("fldenv %0; ldmxcsr %1" : : "m"(hosts_x87_), "m"(hosts_vector_) : "memory");
  }

 private:
  std::uint32_t hosts_x87_[7], hosts_vector_;
#else
 public:
  DefaultArithmetic() {
    std::fegetenv(&hosts_);
    std::fesetenv(FE_DFL_ENV);
  }
  ~DefaultArithmetic() { std::fesetenv(&hosts_); }

 private:
  std::fenv_t hosts_;
#endif
};

}  // namespace tandemq::host
