// Conversions that all bindings share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <chrono>
#include <span>

#include "gil.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style>;

// The memory of an array that `owner` holds as an attribute, and so keeps alive.
template <class T>
std::span<T> field(const py::handle& owner, const char* name) {
  const py::object value = owner.attr(name);
  using Values = Array<std::remove_const_t<T>>;
  if (!Values::check_(value)) throw py::type_error(std::string(name) + ": wrong array type");
  auto array = py::reinterpret_borrow<Values>(value);
  const auto size = static_cast<std::size_t>(array.size());
  if constexpr (std::is_const_v<T>) {
    return {array.data(), size};
  } else {
    return {array.mutable_data(), size};
  }
}

inline Array<double> to_array(std::span<const double> values) {
  return Array<double>(py::ssize_t(values.size()), values.data());
}

// Takes the GIL twenty times a second to run signal handlers and then `check`, if it is not None.
// Signals reach the main thread only, so `check` is how a worker thread learns that it must stop.
inline Poll python_poll(py::handle check) {
  using Clock = std::chrono::steady_clock;
  constexpr auto kInterval = std::chrono::milliseconds(50);
  return [check, kInterval, due = Clock::now() + kInterval]() mutable {
    if (Clock::now() < due) return;
    with_gil([&] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (!check.is_none()) check();
    });
    due = Clock::now() + kInterval;
  };
}

}  // namespace tandemq::bindings
