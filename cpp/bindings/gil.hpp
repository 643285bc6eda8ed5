// Giving up and taking the GIL. Use these, and not pybind11's guards, which abort the process when
// Python exits while a daemon thread is in a kernel.
#pragma once

#include <Python.h>

#include <chrono>
#include <exception>
#include <thread>
#include <utility>

namespace tandemq::bindings {

// Once Python is shutting down, it ends any other thread that asks for the GIL by unwinding its
// stack. Our frames cannot be unwound without the GIL, so the thread sleeps here until the process
// ends, as Python itself has it from 3.14. Inlined in a destructor, it would lose its guard.
template <class Call>
[[gnu::noinline]] void call_python(Call call) {
  struct Guard {
    int exceptions = std::uncaught_exceptions();
    bool returned = false;
    ~Guard() {
      const bool thread_is_ending = !returned && std::uncaught_exceptions() == exceptions;
      while (thread_is_ending) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } guard;
  call();
  guard.returned = true;
}

// This thread's state while it is without the GIL, and null while it holds it.
inline thread_local PyThreadState* released_state = nullptr;

inline void release_gil() { released_state = PyEval_SaveThread(); }

inline void take_gil() {
  call_python([] { PyEval_RestoreThread(std::exchange(released_state, nullptr)); });
}

template <class Kernel>
auto without_gil(Kernel kernel) {
  struct Released {
    Released() { release_gil(); }
    ~Released() { take_gil(); }
  } const released;
  return kernel();
}

// Runs Python code from a kernel, on the thread that called the kernel.
template <class Call>
void with_gil(Call call) {
  if (!released_state) return call_python(call);
  struct Held {
    Held() { take_gil(); }
    ~Held() { release_gil(); }
  } const held;
  call_python(call);
}

}  // namespace tandemq::bindings
